"""Which hours of which series a month needs. It must agree with the check that stops a run."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import NamedTuple

from django.db.models import QuerySet

from billing.intake.queries.history.rounding import Rounding, read_roundings
from billing.intake.queries.validation.returns import find_ordinary_hours
from customers.models import Feed, Provider, Resource, ResourceChange, Series, SeriesVersion
from customers.models.dates import overlaps
from customers.models.resources import UNIT_MULTIPLIER, Technology
from customers.queries.hourly import Hourly, Summed, Term, fractions_count, sum_terms
from customers.values.months import DAY, Month, MonthHours
from tariffs.models import Agreement, PriceIndex, TariffVersion
from tariffs.models.agreements import OWN_INDEXES

# Raise it when a rule changes, so that months are checked afresh.
RULES_VERSION = 2


class FeedNeed(NamedTuple):
    series_id: int
    name: str
    multiplier_ppm: int
    hours: range
    version_id: int | None
    from_tags: bool = False
    is_return: bool = False  # return tags, in hours when they are part of the schedule


@dataclass
class ResourceNeed:
    resource_id: int
    code: str
    is_load: bool
    is_wind: bool
    capacities_kw: list[tuple[int, int | None]]  # each holds from a position on
    served: list[range] = field(default_factory=list)
    tags: list[FeedNeed] = field(default_factory=list)
    meters: list[FeedNeed] = field(default_factory=list)
    last_month_peak_kwh: int = 0
    roundings: dict[int, Rounding] = field(default_factory=dict)  # by series id
    market: list[FeedNeed] = field(default_factory=list)
    dispatched: list[range] = field(default_factory=list)  # the hours that need a market schedule

    @property
    def feeds(self) -> list[FeedNeed]:
        return [*self.tags, *self.meters, *self.market]

    @property
    def version_ids(self) -> list[int]:
        return [feed.version_id for feed in self.feeds if feed.version_id]


@dataclass
class IndexNeed:
    series_id: int
    code: str
    version_id: int | None
    hour_count: int
    every_hour: bool = False
    is_disposal: bool = False

    @property
    def version_ids(self) -> list[int]:
        return [self.version_id] if self.version_id else []


Need = ResourceNeed | IndexNeed


def digest_need(need: Need) -> str:
    return hashlib.sha256(f"{RULES_VERSION} {need!r}".encode()).hexdigest()


def due_hour_count(provider: Provider, month: Month) -> int:
    """All of a past month, and the complete days of this one."""
    return provider.hours(month).of_dates(None, provider.local_date() - DAY).stop


def sum_feeds(feeds: Iterable[FeedNeed], versions: Mapping[int, Hourly], count: int, *, are_tags: bool) -> Summed:
    terms = [Term(versions.get(feed.version_id or 0), feed.multiplier_ppm, feed.hours) for feed in feeds]
    return sum_terms(terms, count, are_tags=are_tags)


def read_feeds(hours: MonthHours, **filters: object) -> dict[tuple[int, str], list[FeedNeed]]:
    """The month's feeds by resource id and kind of series. `filters` narrow the feeds."""
    month, of_dates = hours.month, cache(hours.of_dates)
    chosen = Feed.objects.filter(**filters)
    in_month = chosen.filter(overlaps(month.first_date, month.last_date))
    narrowed = {"series__in": in_month.values("series")} if filters else {}
    versions = dict(SeriesVersion.current(month, **narrowed).values_list("series", "pk"))
    feeds: dict[tuple[int, str], list[FeedNeed]] = defaultdict(list)
    columns = ("resource", "series", "series__kind", "series__name", "multiplier_ppm", "start_date", "end_date")
    for resource_id, series_id, kind, name, multiplier_ppm, *dates, mark in in_month.values_list(
        *columns, "series__derived"
    ):
        need = FeedNeed(series_id, name, multiplier_ppm, of_dates(*dates), versions.get(series_id), bool(mark))
        feeds[resource_id, kind].append(need)
    if any(need.from_tags for own in feeds.values() for need in own):
        _add_return_tags(hours, feeds)
    # A resource whose tags all lie outside the month has a schedule of zero, not a missing one.
    tagged = chosen.filter(series__kind=Series.Kind.SCHEDULE).order_by().values_list("resource", flat=True)
    for resource_id in tagged.distinct():
        feeds.setdefault((resource_id, Series.Kind.SCHEDULE), [FeedNeed(0, "", UNIT_MULTIPLIER, range(0), None)])
    return feeds


def _add_return_tags(hours: MonthHours, feeds: Mapping[tuple[int, str], list[FeedNeed]]) -> None:
    current = SeriesVersion.current(hours.month, series__derived__is_return=True)
    rows = current.values_list("series__derived__resource", "series", "series__name", "pk")
    returns = {row[0]: row[1:] for row in rows if (row[0], Series.Kind.SCHEDULE) in feeds}
    for resource_id, ordinary in find_ordinary_hours(hours, returns) if returns else ():
        (series_id, name, version_id), own = returns[resource_id], feeds[resource_id, Series.Kind.SCHEDULE]
        for held in [feed.hours for feed in own if feed.from_tags and not feed.is_return]:
            if span := range(max(held.start, ordinary.start), min(held.stop, ordinary.stop)):
                own.append(FeedNeed(series_id, name, UNIT_MULTIPLIER, span, version_id, from_tags=True, is_return=True))


def list_exacting(sums: Iterable[list[FeedNeed]]) -> set[int]:
    """The series whose fractions of a kWh can change one of these sums."""
    exacting = (feeds for feeds in sums if fractions_count([feed.multiplier_ppm for feed in feeds]))
    return {feed.series_id for feeds in exacting for feed in feeds if feed.version_id}


def read_needs(provider: Provider, month: Month, hour_count: int, only: Series | Resource | None = None) -> list[Need]:
    """With `only`, those that this series or resource bears on."""
    if not hour_count:
        return []
    hours = provider.hours(month)
    last_date, of_dates = hours.local(hour_count - 1).date(), cache(hours.of_dates)
    resource_ids = only.feeds.values("resource") if isinstance(only, Series) else [only and only.pk]
    narrowed = {"resource__in": resource_ids} if only else {}
    feeds = read_feeds(hours, **narrowed)
    meters = {"series__in": Feed.objects.filter(**narrowed).values("series")} if only else {}
    last_peaks = _read_peaks(month.plus(-1), **meters) if month > "1970-01" else {}
    agreements = Agreement.objects.filter(overlaps(month.first_date, last_date), pass_through_only=False)
    if only and only.kind == Series.Kind.PRICE:
        indexes = _read_indexes(month, agreements, hour_count)
        return [index for index in indexes if index.series_id == only.pk]
    traits = (
        "resource__code",
        "resource__kind",
        "resource__capacity_kw",
        "resource__technology",
        "resource__intermittent",
    )
    rows = (
        agreements.filter(**narrowed)
        .order_by("pk")
        .values_list("resource", "start_date", "end_date", "market_schedule", *traits)
    )
    roundings = read_roundings(month, list_exacting(feeds.values()))
    resources: dict[int, ResourceNeed] = {}
    for resource_id, start_date, end_date, has_market, code, kind, capacity_kw, *nature in rows:
        if resource_id not in resources:
            need = resources[resource_id] = ResourceNeed(
                resource_id, code, kind == "load", _is_wind(*nature), [(0, capacity_kw)]
            )
            need.tags, need.meters = feeds[resource_id, Series.Kind.SCHEDULE], feeds[resource_id, Series.Kind.METER]
            own_ids = sorted(feed.series_id for feed in (*need.tags, *need.meters))
            need.roundings = {pk: roundings[pk] for pk in own_ids if pk in roundings}
            peaks = (last_peaks.get(meter.series_id, 0) * abs(meter.multiplier_ppm) for meter in need.meters)
            need.last_month_peak_kwh = sum(peaks) // UNIT_MULTIPLIER
        need = resources[resource_id]
        need.served.append(of_dates(start_date, min(end_date or date.max, last_date)))
        if has_market:
            need.market, need.dispatched = feeds[resource_id, Series.Kind.MARKET], [*need.dispatched, need.served[-1]]
    for change in ResourceChange.objects.filter(start_date__lte=last_date):
        if changed := resources.get(change.resource_id):
            changed.is_wind = _is_wind(change.technology, change.intermittent)
            changed.capacities_kw.append((of_dates(change.start_date, None).start, change.capacity_kw))
    return [*(() if only else _read_indexes(month, agreements, hour_count)), *resources.values()]


def _is_wind(technology: str, intermittent: bool) -> bool:
    return technology == Technology.WIND or (intermittent and not technology)


def _read_peaks(month: Month, **filters: object) -> dict[int, int]:
    extremes = SeriesVersion.current(month, **filters).values_list("series", "lowest", "highest")
    return {series_id: max(abs(lowest or 0), abs(highest or 0)) for series_id, lowest, highest in extremes}


def _read_indexes(month: Month, agreements: QuerySet[Agreement], hour_count: int) -> list[IndexNeed]:
    needs: dict[int, IndexNeed] = {}
    versions = TariffVersion.in_force(month)
    terms = list(agreements.order_by("tariff", *OWN_INDEXES).values_list("tariff", *OWN_INDEXES).distinct())
    own = PriceIndex.objects.in_bulk({pk for _, *ids in terms for pk in ids if pk})
    for tariff_id, price_id, instructed_id in terms:
        if (version := versions.get(tariff_id)) is None:
            continue
        definition = version.definition
        instructed = own.get(instructed_id) or version.instructed_price_index
        cost_use = "every_hour" if definition.cost_hours == "all" else ""
        uses = (
            (own.get(price_id) or version.price_index, "every_hour"),
            (None if price_id else version.long_price_index, "every_hour"),
            (instructed if definition.by_interval else None, "every_hour"),
            (version.cost_index if definition.pricing.greater_of_cost else None, cost_use),
            (version.disposal_index if definition.uses_disposal else None, "is_disposal"),
        )
        for index, use in uses:
            if index:
                need = needs.setdefault(index.series_id, IndexNeed(index.series_id, index.code, None, hour_count))
                vars(need).update({use: True} if use else {})
    for series_id, version_id in SeriesVersion.current(month, series__in=list(needs)).values_list("series", "pk"):
        needs[series_id].version_id = version_id
    return list(needs.values())
