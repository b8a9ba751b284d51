"""Differences in one customer's resources: agreements, traits, meters, tags, events and openings."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any

from django.urls import reverse

from billing.console.queries.changes.change import ChangedInput, SeriesPair, paired, show_value
from billing.console.queries.changes.events import compare_events
from billing.settlement.manifest import FrozenFeed, FrozenResource, FrozenService
from billing.settlement.models import PeakClass
from billing.settlement.queries.freezing import TERMS, TRAITS
from customers.fields import ScaledField
from customers.models import Resource
from customers.values.dates import show_day
from customers.values.months import MonthHours
from customers.values.units import from_units, show_multiplier, show_mwh
from tariffs.models import Agreement


def compare_resources(
    before: list[FrozenResource], after: list[FrozenResource], hours: MonthHours
) -> Iterator[ChangedInput]:
    for old, new, resource in paired({held.id: held for held in before}, {held.id: held for held in after}):
        yield from _compare_agreements(old.services if old else [], new.services if new else [], resource, hours)
        if not (old and new):
            continue
        for name in ("kind", "testing_start_date", "commercial_operation_date"):
            if what := _compare_field(Resource, name, old, new):
                yield ChangedInput(f"Resource {new.code}", what, _resource_url(new))
        yield from _compare_feeds("Schedule", old.tags, new.tags, new, hours)
        yield from _compare_feeds("Meter", old.meters, new.meters, new, hours)
        yield from (change for _, change in compare_events(old.events, new.events, hours, new.code))
        for peak_class in PeakClass:
            was, now = old.openings_kwh.get(peak_class, 0), new.openings_kwh.get(peak_class, 0)
            if was != now:
                what = f"opening balance went from {show_mwh(was)} to {show_mwh(now)} MWh"
                yield ChangedInput(f"Energy account of {new.code} ({peak_class.label.lower()})", what)


def _compare_agreements(
    before: list[FrozenService], after: list[FrozenService], resource: FrozenResource, hours: MonthHours
) -> Iterator[ChangedInput]:
    subject = f"Agreement for {resource.code}"
    for old, new, latest in paired(_grouped(before, "agreement_id"), _grouped(after, "agreement_id")):
        url = reverse("admin:tariffs_agreement_change", args=[latest[0].agreement_id])
        was, now = (_describe_days(side) if side else "" for side in (old, new))
        if not (old and new):
            what = f"added on {latest[0].tariff}, {now}" if new else f"no longer in service, was {was}"
            yield ChangedInput(subject, what, url if new else "")
            continue
        if was != now:
            yield ChangedInput(subject, f"days of service went from {was}, to {now}", url)
        for name in ("tariff", *TERMS):
            if what := _compare_field(Agreement, name, old[0], new[0]):
                yield ChangedInput(subject, what, url)
        for earlier, later, name in product(old, new, TRAITS):
            shared = range(max(earlier.start, later.start), min(earlier.stop, later.stop))
            if shared and (what := _compare_field(Resource, name, earlier, later)):
                what += f" in {hours.describe(shared)}"
                yield ChangedInput(f"Resource {resource.code}", what, _resource_url(resource), hours=hours.mask(shared))


def _describe_days(services: list[FrozenService]) -> str:
    return f"{show_day(services[0].start_date)} to {show_day(services[-1].end_date)}"


def _compare_feeds(
    noun: str, before: list[FrozenFeed], after: list[FrozenFeed], resource: FrozenResource, hours: MonthHours
) -> Iterator[ChangedInput]:
    for old, new, latest in paired(_grouped(before, "series_id"), _grouped(after, "series_id")):
        subject = f"{noun} {latest[0].name}" + ("" if latest[0].name == resource.code else f" of {resource.code}")
        was, now = (_describe_feeds(side, hours) if side else "not counted" for side in (old, new))
        if was != now:
            yield ChangedInput(subject, f"was {was}, and is now {now}", _resource_url(resource))
        if old and new and old[0].digest != new[0].digest:
            yield ChangedInput(subject, unread=SeriesPair(old[0], new[0]))


def _describe_feeds(feeds: list[FrozenFeed], hours: MonthHours) -> str:
    return " and ".join(
        f"counted × {show_multiplier(feed.multiplier_ppm)} in "
        + (hours.describe(range(feed.start, feed.stop)) if feed.stop else "no hour")
        for feed in feeds
    )


def _compare_field(model: Any, name: str, before: object, after: object) -> str:
    values = [getattr(before, name), getattr(after, name)]
    if values[0] == values[1]:
        return ""
    field = model._meta.get_field(name)
    if isinstance(field, ScaledField):
        values = [None if value is None else f"{from_units(value, field.places).normalize():f}" for value in values]
    return f"“{field.verbose_name}” went from {show_value(values[0])} to {show_value(values[1])}"


def _grouped(rows: list[Any], key: str) -> dict[int, list[Any]]:
    groups = defaultdict(list)
    for row in rows:
        groups[getattr(row, key)].append(row)
    return dict(groups)


def _resource_url(resource: FrozenResource) -> str:
    return reverse("admin:customers_resource_change", args=[resource.id])
