"""Differences in one customer's resources: agreements, traits, meters, tags, events and openings."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import partial
from itertools import product
from types import SimpleNamespace
from typing import Any

from django.urls import reverse

from billing.settlement.manifest import FrozenFeed, FrozenResource, FrozenService, RunManifest
from billing.settlement.models import AccountEntry, PeakClass
from billing.settlement.queries.changes.change import ChangedInput, SeriesPair, Trail, name_hours, paired, show_value
from billing.settlement.queries.changes.events import compare_events
from billing.settlement.queries.freezing import TERMS
from customers.fields import ScaledField
from customers.models import Feed, Resource, ResourceChange
from customers.queries.hourly import fractions_count
from customers.values.dates import show_day
from customers.values.months import DAY, MonthHours
from customers.values.units import Bools, from_units, show_multiplier, show_mwh
from tariffs.engine.definition import Definition
from tariffs.models import Agreement

TESTING = ("testing_start_date", "commercial_operation_date")
# By an agreement's field.
_PRICE_FIELDS = {
    "price_index": "price",
    "instructed_price_index": "instructed_price",
    "market_schedule": "market_schedule",
}
PRICE_TERMS = tuple(_PRICE_FIELDS.values())


def compare_resources(
    before: list[FrozenResource], after: list[FrozenResource], old_inputs: RunManifest, new_inputs: RunManifest
) -> Iterator[ChangedInput]:
    hours = new_inputs.hours
    for old, new, resource in paired({held.id: held for held in before}, {held.id: held for held in after}):
        yield from _compare_agreements(old.services if old else [], new.services if new else [], resource, hours)
        if not (old and new):
            continue
        tested_alike = (_testing_hours(old, new_inputs) == _testing_hours(new, new_inputs)).all()
        for name in ("kind",) if tested_alike else ("kind", *TESTING):
            if what := _compare_field(Resource, name, old, new):
                trails = [Trail(Resource, {"id": new.id}, (name,))]
                yield ChangedInput(f"Resource {new.code}", what, _resource_url(new), trails=trails)
        # An hour that only one side bills is told of as a change of agreement.
        counts_in = partial(_hours_in_both, (old, old_inputs), (new, new_inputs))
        billed = counts_in()
        with_returns = bool(old.return_tags and new.return_tags)
        yield from _compare_feeds("Schedule", old.tags, new.tags, new, hours, billed, with_returns=with_returns)
        yield from _compare_return_tags(old, new, billed)
        by_interval = billed & _hours_where(new, new_inputs, lambda _, rules: bool(rules and rules.by_interval))
        yield from _compare_feeds("Meter", old.meters, new.meters, new, hours, billed, by_interval=by_interval)
        dispatched = billed
        for side in ((old, old_inputs), (new, new_inputs)):
            dispatched = dispatched & _hours_where(*side, lambda service, _: service.market_schedule)
        markets = old.market_feeds, new.market_feeds
        yield from _compare_feeds("Market schedule", *markets, new, hours, dispatched, by_interval=dispatched)
        yield from _compare_own_indexes(old, new, new_inputs, by_interval)
        yield from (change for _, change in compare_events(old.events, new.events, hours, counts_in, new.code))
        yield from _compare_openings(old, new)


def _hours_in_both(
    before: tuple[FrozenResource, RunManifest], after: tuple[FrozenResource, RunManifest], event_kind: str = ""
) -> Bools:
    """Those in service, and with an `event_kind`, under a tariff that has a clause for it."""

    def counts(_: FrozenService, definition: Definition | None) -> bool:
        return not event_kind or bool(definition and definition.clause_for_event(event_kind))

    return _hours_where(*before, counts) & _hours_where(*after, counts)


def _hours_where(
    resource: FrozenResource, inputs: RunManifest, holds: Callable[[FrozenService, Definition | None], bool]
) -> Bools:
    mask = inputs.hours.mask(range(0))
    for service in resource.hourly_services:
        tariff = inputs.tariffs.get(service.tariff)
        mask[service.start : service.stop] |= holds(service, tariff.definition if tariff else None)
    return mask


def _compare_own_indexes(
    old: FrozenResource, new: FrozenResource, inputs: RunManifest, by_interval: Bools
) -> Iterator[ChangedInput]:
    """Any hour of one can count, through a high, a low or an average."""
    before, after = (
        {index.series_id: index for each in side.services for index in each.indexes} for side in (old, new)
    )
    for was, now, _ in paired(before, after):
        if was and now and (was.digest, was.intervals_digest) != (now.digest, now.intervals_digest):
            pair = SeriesPair(
                was, now, inputs.hours.mask(range(inputs.hour_count)), is_price=True, by_interval=by_interval
            )
            yield ChangedInput(f"Price index {now.name} of {new.code}", series=pair)


def _testing_hours(resource: FrozenResource, inputs: RunManifest) -> Bools:
    """Those that a tariff exempts from a band because the resource is being tested."""
    hours, first_date = inputs.hours, resource.testing_start_date
    mask = hours.mask(range(0))
    for service in resource.hourly_services:
        tariff = inputs.tariffs.get(service.tariff)
        if first_date and tariff and any("testing" in band.exempt for band in tariff.definition.bands):
            days = timedelta(tariff.definition.testing_days)
            last_date = min(first_date + days, resource.commercial_operation_date or date.max) - DAY
            mask |= hours.mask(hours.of_dates(max(first_date, service.start_date), min(last_date, service.end_date)))
    return mask


def _compare_openings(old: FrozenResource, new: FrozenResource) -> Iterator[ChangedInput]:
    for peak_class in PeakClass:
        was, now = old.openings_kwh.get(peak_class, 0), new.openings_kwh.get(peak_class, 0)
        if was != now:
            yield ChangedInput(
                f"Energy account of {new.code} ({peak_class.label.lower()})",
                f"opening balance went from {show_mwh(was)} to {show_mwh(now)} MWh",
                trails=[Trail(AccountEntry, {"account__resource": new.id, "account__peak_class": peak_class})],
            )


def _priced_traits(service: FrozenService) -> dict[str, bool]:
    """The other traits only give warnings."""
    return {"technology": service.technology == "wind", "intermittent": service.intermittent}


def _price_terms(service: FrozenService) -> SimpleNamespace:
    """Under the names of an agreement's fields. An index's code never changes."""
    values = {field: getattr(service, name) for field, name in _PRICE_FIELDS.items()}
    return SimpleNamespace(**{field: getattr(value, "name", value) for field, value in values.items()})


def _terms_by_day(services: list[FrozenService]) -> list[tuple[Any, ...]]:
    """The same however the days are split among agreements and dated changes."""
    return [
        (
            day,
            service.tariff,
            _priced_traits(service),
            [getattr(service, name) for name in TERMS],
            _price_terms(service),
        )
        for service in services
        for day in range(service.start_date.day, service.end_date.day + 1)
    ]


def _compare_agreements(
    before: list[FrozenService], after: list[FrozenService], resource: FrozenResource, hours: MonthHours
) -> Iterator[ChangedInput]:
    if before == after or _terms_by_day(before) == _terms_by_day(after):
        return
    subject = f"Agreement for {resource.code}"
    for old, new, latest in paired(_grouped(before, "agreement_id"), _grouped(after, "agreement_id")):
        url = reverse("admin:tariffs_agreement_change", args=[latest[0].agreement_id])
        trails = [Trail(Agreement, {"id": latest[0].agreement_id})]
        was, now = (_describe_days(side) if side else "" for side in (old, new))
        if not (old and new):
            what = f"added on {latest[0].tariff}, {now}" if new else f"no longer in service, was {was}"
            yield ChangedInput(subject, what, url if new else "", trails=trails)
            continue
        if was != now:
            yield ChangedInput(subject, f"days of service were {was}, and are now {now}", url, trails=trails)
        for name in ("tariff", *TERMS):
            if what := _compare_field(Agreement, name, old[0], new[0]):
                yield ChangedInput(subject, what, url, trails=trails)
        for name in _PRICE_FIELDS:
            if what := _compare_field(Agreement, name, _price_terms(old[0]), _price_terms(new[0])):
                yield ChangedInput(subject, what, url, trails=trails)
        yield from _compare_traits(old, new, resource, hours)


def _compare_traits(
    before: list[FrozenService], after: list[FrozenService], resource: FrozenResource, hours: MonthHours
) -> Iterator[ChangedInput]:
    for old, new in product(before, after):
        shared = range(max(old.start, new.start), min(old.stop, new.stop))
        for name, value in _priced_traits(old).items():
            if shared and value != _priced_traits(new)[name]:
                yield ChangedInput(
                    f"Resource {resource.code}",
                    f"{_compare_field(Resource, name, old, new)} in {hours.name_span(shared)}",
                    _resource_url(resource),
                    hours=hours.mask(shared),
                    trails=[
                        Trail(Resource, {"id": resource.id}, (name,)),
                        Trail(ResourceChange, {"resource_id": resource.id}, (name, "start_date")),
                    ],
                )


def _describe_days(services: list[FrozenService]) -> str:
    return f"{show_day(services[0].start_date)} to {show_day(services[-1].end_date)}"


def _compare_feeds(
    noun: str,
    before: list[FrozenFeed],
    after: list[FrozenFeed],
    resource: FrozenResource,
    hours: MonthHours,
    billed: Bools,
    *,
    with_returns: bool = False,
    by_interval: Bools | None = None,
) -> Iterator[ChangedInput]:
    def counted(feeds: list[FrozenFeed] | None) -> list[tuple[int, Bools]]:
        spans = [(feed.multiplier_ppm, hours.mask(range(feed.start, feed.stop)) & billed) for feed in feeds or []]
        # A tag that counts in no hour still makes a schedule zero instead of missing.
        kept = [span for span in spans if span[1].any() or not (before and after)]
        return sorted(kept, key=lambda span: (span[0], span[1].tobytes()))

    if not billed.any():
        return
    exact = with_returns or all(fractions_count([feed.multiplier_ppm for feed in side]) for side in (before, after))
    for old, new, latest in paired(_grouped(before, "series_id"), _grouped(after, "series_id")):
        is_its_own = latest[0].name == resource.code
        subject = f"{noun} {latest[0].name}" + ("" if is_its_own else f" of {resource.code}")
        discreet = "" if is_its_own else f"{noun} of {resource.code}"
        if latest[0].from_tags:
            subject, discreet = f"Schedule of {resource.code} from its tags", ""
        was, now = counted(old), counted(new)
        if [(ppm, mask.tobytes()) for ppm, mask in was] != [(ppm, mask.tobytes()) for ppm, mask in now]:
            what = f"was {_describe_feeds(was, hours)}, and is now {_describe_feeds(now, hours)}"
            trails = [Trail(Feed, {"resource_id": resource.id, "series_id": latest[0].series_id})]
            yield ChangedInput(subject, what, _resource_url(resource), trails=trails, discreet_subject=discreet)
        digests = ("digest", *("rest_digest",) * exact, *("intervals_digest",) * (by_interval is not None))
        if old and new and any(getattr(old[0], name) != getattr(new[0], name) for name in digests):
            mask = hours.mask(range(0))
            for _, span in now:
                mask |= span
            pair = SeriesPair(old[0], new[0], mask, fractions_count=exact, by_interval=by_interval)
            yield ChangedInput(subject, series=pair, discreet_subject=discreet)


def _compare_return_tags(old: FrozenResource, new: FrozenResource, billed: Bools) -> Iterator[ChangedInput]:
    for feed in (new.return_tags or old.return_tags) if billed.any() else ():
        absent = feed.model_copy(update={"version_id": None, "digest": "", "rest_digest": ""})
        before, after = (next(iter(side.return_tags), absent) for side in (old, new))
        if (before.digest, before.rest_digest) != (after.digest, after.rest_digest):
            pair = SeriesPair(before, after, billed, fractions_count=True, missing_is_zero=True)
            yield ChangedInput(f"Return tags of {new.code}", series=pair)


def _describe_feeds(spans: list[tuple[int, Bools]], hours: MonthHours) -> str:
    counts = (f"counted × {show_multiplier(ppm)} in {name_hours(mask, hours) or 'no hour'}" for ppm, mask in spans)
    return " and ".join(counts) or "not counted"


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
