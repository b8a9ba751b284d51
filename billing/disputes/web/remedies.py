"""Where staff go to put a disputed or queried month right, with its hours and amount filled in."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from django.urls import reverse

from billing.disputes.models import Dispute, Query
from billing.disputes.queries.hours import BilledHour
from billing.settlement.models import Adjustment, Event
from customers.models import Feed, Resource
from customers.models.dates import overlaps
from customers.values.months import Month, MonthHours
from customers.values.units import MONEY_PLACES, from_units

MOST_RESOURCES = 10


@dataclass(frozen=True)
class Remedy:
    subject: str
    links: list[tuple[str, str]]  # words, address


def list_remedies(dispute: Dispute, hours: Sequence[BilledHour]) -> list[Remedy]:
    if (month := dispute.month) is None:
        return [Remedy("As an amount", [_adjustment(dispute, dispute.provider.local_month())])]
    on_lines = dispute.lines.values_list("line__resource", flat=True)
    named = {*(hour.key.resource_id for hour in hours), *on_lines} - {None}
    resource_ids = named or dispute.invoice.lines.values("resource")
    return _correct_inputs(dispute.provider.hours(month), resource_ids, hours, _adjustment(dispute, month))


def list_query_remedies(query: Query, hours: Sequence[BilledHour]) -> list[Remedy]:
    held = query.run.services.filter(customer=query.customer_id).values("resource")
    return _correct_inputs(query.run.hours, {hour.key.resource_id for hour in hours} or held, hours)


def _correct_inputs(
    clock: MonthHours, resource_ids: Any, hours: Sequence[BilledHour], *others: tuple[str, str]
) -> list[Remedy]:
    month, positions = clock.month, defaultdict[int, list[int]](list)
    for hour in hours:
        positions[hour.key.resource_id].append(hour.key.position)
    resources = list(Resource.objects.filter(pk__in=resource_ids)[:MOST_RESOURCES])
    feeds = Feed.objects.filter(overlaps(month.first_date, month.last_date), resource__in=resources)
    feeds = feeds.select_related("series").order_by("series__kind", "series__name")
    remedies = []
    for resource in resources:
        span = _first_stretch(positions[resource.pk])
        query = f"?start={span.start}&stop={span.stop}" if span else ""
        links = [
            (f"Correct {feed.series.kind} {feed.series.name}", _series_address(feed, month) + query)
            for feed in feeds
            if feed.resource_id == resource.pk
        ]
        subject = f"{resource.code}, {clock.name_span(span)}" if span else resource.code
        remedies.append(Remedy(subject, [*links, _directive(resource, clock, span)]))
    all_data = ("Open its prices and other data", reverse("intake:month", args=[month]))
    return [*remedies, Remedy(month.label, [all_data, *others])]


def _first_stretch(positions: list[int]) -> range:
    """Hours in between are not disputed, so a link must not choose them."""
    start = stop = min(positions, default=0)
    while stop in positions:
        stop += 1
    return range(start, stop)


def _series_address(feed: Feed, month: Month) -> str:
    return reverse("intake:series", args=[feed.series_id, month])


def _directive(resource: Resource, clock: MonthHours, span: range) -> tuple[str, str]:
    initial = {"resource": resource.code}
    for end, position in (("first", span[0]), ("last", span[-1])) if span else ():
        initial |= {f"{end}_date": str(clock.local(position).date()), f"{end}_hour": clock.hour_ending(position)}
    address = reverse("settlement:event_add", args=[clock.month, Event.Kind.DIRECTIVE])
    return "Add a directive", f"{address}?{urlencode(initial)}"


def _adjustment(dispute: Dispute, month: Month) -> tuple[str, str]:
    initial = {
        "kind": Adjustment.Kind.AUDIT,
        "month": month,
        "customer": dispute.customer_id,
        "amount_cents": from_units(-(dispute.uncredited_cents or dispute.amount_cents), MONEY_PLACES),
        "note": f"{dispute} on {dispute.invoice}",
    }
    return "Add an adjustment", f"{reverse('admin:settlement_adjustment_add')}?{urlencode(initial)}"
