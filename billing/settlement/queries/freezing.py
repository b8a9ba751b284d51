"""Gathers a month's live inputs into manifests, noting what is wrong with its agreements on the way."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from billing.intake.models import DerivedSeries
from billing.intake.queries.tags.deriving import hold_in
from billing.intake.queries.tags.points import read_holdings
from billing.intake.queries.tags.stored import last_tag_source
from billing.settlement.manifest import (
    FrozenAdjustment,
    FrozenCustomer,
    FrozenEvent,
    FrozenFeed,
    FrozenPoint,
    FrozenResource,
    FrozenSeries,
    FrozenService,
    FrozenTariff,
    RunManifest,
    digest_inputs,
)
from billing.settlement.models import Adjustment, Event
from billing.settlement.queries.events.holders import find_stranded
from billing.settlement.queries.host.freezing import HostFreezer
from billing.settlement.queries.ledger import read_openings
from billing.settlement.queries.problems import Problem
from customers.models import Feed, OffsetReading, Provider, Resource, ResourceChange, Series, SeriesVersion
from customers.models.dates import overlaps
from customers.models.resources import UNIT_MULTIPLIER
from customers.queries.hourly import fractions_count
from customers.values.months import DAY, Month
from tariffs.engine.definition import Definition
from tariffs.models import Agreement, PriceIndex, TariffVersion
from tariffs.models.agreements import OWN_INDEXES

TRAITS = ("technology", "intermittent", "serves_load_outside", "dynamically_scheduled", "third_party_service")
TERMS = (
    "bandwidth_ppm",
    "bandwidth_kw",
    "settle_in_energy",
    "in_band_in_cash",
    "directed_in_cash",
    "pass_through_only",
)


@dataclass(frozen=True)
class WhatIf:
    """Changes for a run that can never be issued. The mappings are by the code that agreements name."""

    tariffs: dict[str, str] = field(default_factory=dict)  # settle under this other adopted tariff instead
    readings: dict[str, dict[str, Any]] = field(default_factory=dict)  # top-level keys of the definition
    offset_waives: str | None = None
    bandwidths: dict[str, tuple[int | None, int | None]] = field(default_factory=dict)  # ppm and kW, for all on it
    long_prices: dict[str, PriceIndex | None] = field(default_factory=dict)  # the index for long energy, or none
    versions: dict[str, TariffVersion] = field(default_factory=dict)  # whether or not it is in force


class VersionFacts(NamedTuple):
    """What a series version's row says without being unpacked."""

    id: int
    digest: str
    missing_hours: int
    lowest: int | None
    highest: int | None
    rest_digest: str
    intervals_digest: str


@dataclass(frozen=True)
class Frozen:
    manifest: RunManifest
    customers: list[FrozenCustomer]
    problems: list[Problem]
    facts: dict[int, VersionFacts]  # by series id

    @property
    def digest(self) -> str:
        return digest_inputs(self.manifest, self.customers)


def freeze(
    provider: Provider, month: Month, *, through_date: date | None = None, what_if: WhatIf | None = None
) -> Frozen:
    """Reads only. To make a run of it, see under the provider's lock that the month's revision has not moved."""
    return _Freezer(provider, month, through_date, what_if or WhatIf()).freeze()


class _Freezer:
    def __init__(self, provider: Provider, month: Month, through_date: date | None, what_if: WhatIf) -> None:
        self.provider, self.month, self.what_if = provider, month, what_if
        self.provisional = through_date is not None
        self.first_date, self.last_date = month.first_date, through_date or month.last_date
        self.hours = provider.hours(month)
        self.hour_count = self.hours.of_dates(None, self.last_date).stop
        self.problems: list[Problem] = []
        self.versions = TariffVersion.in_force(month)
        self.tariffs: dict[str, FrozenTariff] = {}
        columns = SeriesVersion.current(month).values_list("series", *VersionFacts._fields)
        self.facts = {row[0]: VersionFacts(*row[1:]) for row in columns}
        self.points: dict[int, list[FrozenPoint]] = defaultdict(list)
        for held in sorted(hold_in(self.hours, read_holdings()), key=lambda held: (held.point, held.hours.start)):
            self.points[held.resource_id].append(
                FrozenPoint(name=held.point, start=held.hours.start, stop=held.hours.stop)
            )
        self.return_tags = self._read_return_tags()
        self.feeds = self._read_feeds()
        self.events = self._read_events()
        self.openings = read_openings(month)
        self.changes: dict[int, list[ResourceChange]] = defaultdict(list)
        for change in ResourceChange.objects.filter(start_date__lte=self.last_date):
            self.changes[change.resource_id].append(change)

    def freeze(self) -> Frozen:
        in_month = Agreement.objects.filter(overlaps(self.first_date, self.last_date))
        agreements = sorted(
            in_month.select_related("customer", "resource", "tariff", *OWN_INDEXES).order_by(),
            key=lambda agreement: (agreement.resource.code, agreement.start_date, agreement.pk),
        )
        self._check_overlaps(agreements)
        customers: dict[int, FrozenCustomer] = {}
        for agreement in agreements:
            if bandwidth := self.what_if.bandwidths.get(agreement.tariff.code):
                agreement.bandwidth_ppm, agreement.bandwidth_kw = bandwidth
            self._add_tariff(agreement)
            customer = customers.setdefault(
                agreement.customer_id,
                FrozenCustomer(id=agreement.customer_id, code=agreement.customer.code, resources=[]),
            )
            if not customer.resources or customer.resources[-1].id != agreement.resource_id:
                customer.resources.append(self._open_resource(agreement))
            self._add_services(customer.resources[-1], agreement)
        adjustments = [] if self.provisional else self._read_adjustments()
        for adjustment in adjustments:
            if adjustment.customer_id and adjustment.customer:
                alone = FrozenCustomer(id=adjustment.customer_id, code=adjustment.customer, resources=[])
                customers.setdefault(alone.id, alone)
        host = HostFreezer(self.hours)
        manifest = RunManifest(
            month=self.month,
            timezone=self.provider.timezone,
            hour_count=self.hour_count,
            provisional=self.provisional,
            offset_waives=self.what_if.offset_waives or OffsetReading.in_month(self.month),
            tariffs=dict(sorted(self.tariffs.items())),
            events=self.events[None],
            adjustments=adjustments,
            tags_as_of=last_tag_source(self.month),
            host_codes=[] if self.provisional else list(host.freeze()),
        )
        self.problems += host.problems
        return Frozen(manifest, sorted(customers.values(), key=lambda c: c.code), self.problems, self.facts)

    def _check_overlaps(self, agreements: list[Agreement]) -> None:
        longest: dict[int, Agreement] = {}
        for agreement in agreements:
            earlier = longest.get(agreement.resource_id)
            if earlier and (earlier.end_date or date.max) >= agreement.start_date:
                last_date = min(earlier.end_date or date.max, agreement.end_date or date.max)
                shared = self.hours.name_span(self.hours.of_dates(agreement.start_date, last_date))
                owners = f"{earlier.customer.code} and {agreement.customer.code}"
                self._fault(agreement, f"the agreements of {owners} overlap in {shared}.")
            if not earlier or (agreement.end_date or date.max) > (earlier.end_date or date.max):
                longest[agreement.resource_id] = agreement

    def _add_tariff(self, agreement: Agreement) -> None:
        code = agreement.tariff.code
        version = self._version_of(agreement)
        if version is None:
            wanted = self.what_if.tariffs.get(code, code)
            message = f"no version of this tariff covers {self.month.label}."
            problem = Problem(kind="tariff", subject=wanted, message=message, tariff_id=agreement.tariff_id)
            if not agreement.pass_through_only and problem not in self.problems:
                self.problems.append(problem)
            return
        if code not in self.tariffs:
            # No reading bears on a tariff that settles by interval.
            readings = {} if version.definition.by_interval else self.what_if.readings.get(code, {})
            definition: Definition = version.definition.with_readings(**readings)
            self.tariffs[code] = FrozenTariff(id=agreement.tariff_id, version_id=version.pk, definition=definition)
        tariff = self.tariffs[code]
        for name, fault in agreement.faults_under(tariff.definition).items():
            # A what-if tariff simply ignores the options that it does not offer.
            if code not in self.what_if.tariffs or name in ("tariff", "bandwidth_ppm"):
                self._fault(agreement, fault)
        if not agreement.pass_through_only:
            self._add_indexes(tariff, version, agreement)

    def _add_indexes(self, tariff: FrozenTariff, version: TariffVersion, agreement: Agreement) -> None:
        """Those that this agreement takes from its tariff."""
        definition, by_interval = tariff.definition, bool(tariff.definition.by_interval)
        if not tariff.settles_hours:
            tariff.cost = self._index(version.cost_index) if definition.pricing.greater_of_cost else None
            tariff.disposal = self._index(version.disposal_index) if definition.uses_disposal else None
        if agreement.price_index_id:
            tariff.has_own_indexes = True
        elif tariff.price is None:
            tariff.price = self._index(version.price_index, by_interval)
            second = self.what_if.long_prices.get(agreement.tariff.code, version.long_price_index)
            tariff.long_price = None if by_interval else self._index(second)
        if by_interval and not (agreement.instructed_price_index_id or tariff.instructed_price):
            tariff.instructed_price = self._index(version.instructed_price_index, by_interval)

    def _version_of(self, agreement: Agreement) -> TariffVersion | None:
        if tried := self.what_if.versions.get(agreement.tariff.code):
            return tried
        if other := self.what_if.tariffs.get(agreement.tariff.code):
            return next((version for version in self.versions.values() if version.tariff.code == other), None)
        return self.versions.get(agreement.tariff_id)

    def _index(self, index: PriceIndex | None, by_interval: bool = False) -> FrozenSeries | None:
        if index is None:
            return None
        series = FrozenSeries(name=index.code, **self._version_fields(index.series_id))
        if by_interval:
            self._keep_intervals([series])
        return series

    def _keep_intervals(self, named: Iterable[FrozenSeries]) -> None:
        for series in named:
            series.intervals_digest = self.facts[series.series_id].intervals_digest if series.version_id else ""

    def _version_fields(self, series_id: int) -> dict[str, Any]:
        facts = self.facts.get(series_id)
        return {"series_id": series_id, **({"version_id": facts.id, "digest": facts.digest} if facts else {})}

    def _open_resource(self, agreement: Agreement) -> FrozenResource:
        resource = agreement.resource
        return FrozenResource(
            id=resource.pk,
            code=resource.code,
            kind=resource.kind,
            testing_start_date=resource.testing_start_date,
            commercial_operation_date=resource.commercial_operation_date,
            services=[],
            tags=[],
            meters=[],
            events=[],
            openings_kwh=self.openings.get((agreement.customer_id, resource.pk), {}),
        )

    def _add_services(self, frozen: FrozenResource, agreement: Agreement) -> None:
        first_date = max(agreement.start_date, self.first_date)
        after_date = min(agreement.end_date or date.max, self.last_date) + DAY
        changes, tariff = self.changes[frozen.id], self.tariffs.get(agreement.tariff.code)
        is_hourly = not agreement.pass_through_only
        by_interval = is_hourly and bool(tariff and tariff.definition.by_interval)
        prices: dict[str, Any] = {"price": self._index(agreement.price_index, by_interval)} if is_hourly else {}
        if by_interval:
            prices["instructed_price"] = self._index(agreement.instructed_price_index, by_interval)
            prices["market_schedule"] = agreement.market_schedule
        breaks = [change.start_date for change in changes if first_date < change.start_date < after_date]
        for start_date, next_date in pairwise([first_date, *breaks, after_date]):
            traits: Resource | ResourceChange = next(
                (change for change in reversed(changes) if change.start_date <= start_date), agreement.resource
            )
            hours = self.hours.of_dates(start_date, next_date - DAY)
            frozen.services.append(
                FrozenService(
                    agreement_id=agreement.pk,
                    tariff=agreement.tariff.code,
                    start_date=start_date,
                    end_date=next_date - DAY,
                    start=hours.start,
                    stop=hours.stop,
                    **{name: getattr(traits, name) for name in TRAITS},
                    **{name: getattr(agreement, name) for name in TERMS},
                    **prices,
                )
            )
        if is_hourly:
            frozen.tags = self.feeds[frozen.id, Series.Kind.SCHEDULE]
            frozen.meters = self.feeds[frozen.id, Series.Kind.METER]
            frozen.events = self.events[frozen.id]
            frozen.points, frozen.return_tags = self.points[frozen.id], self.return_tags.get(frozen.id, [])
        if by_interval:
            if agreement.market_schedule:
                frozen.market_feeds = self.feeds[frozen.id, Series.Kind.MARKET]
            self._keep_intervals([*frozen.meters, *frozen.market_feeds])

    def _read_return_tags(self) -> dict[int, list[FrozenFeed]]:
        span: dict[str, Any] = {"multiplier_ppm": UNIT_MULTIPLIER, "start": 0, "stop": self.hours.count}
        rows = DerivedSeries.objects.filter(is_return=True).values_list("resource", "series", "series__name")
        return {
            resource_id: [
                FrozenFeed(name=name, rest_digest=facts.rest_digest, from_tags=True, **span, **self._version_fields(pk))
            ]
            for resource_id, pk, name in rows
            if (facts := self.facts.get(pk)) and self.points[resource_id]
        }

    def _read_feeds(self) -> dict[tuple[int, str], list[FrozenFeed]]:
        feeds: dict[tuple[int, str], list[FrozenFeed]] = defaultdict(list)
        idle_tags = {}
        derived = set(DerivedSeries.objects.values_list("series", flat=True))
        columns = ("resource", "series", "series__kind", "series__name", "multiplier_ppm", "start_date", "end_date")
        for resource_id, series_id, kind, name, multiplier_ppm, *dates in Feed.objects.values_list(*columns):
            if hours := self.hours.of_dates(*dates):
                span = {"multiplier_ppm": multiplier_ppm, "start": hours.start, "stop": hours.stop}
                feed = FrozenFeed(name=name, from_tags=series_id in derived, **span, **self._version_fields(series_id))
                feeds[resource_id, kind].append(feed)
            elif kind == Series.Kind.SCHEDULE and (resource_id, kind) not in idle_tags:
                idle = FrozenFeed(series_id=series_id, name=name, multiplier_ppm=multiplier_ppm, start=0, stop=0)
                idle_tags[resource_id, kind] = [idle]
        for (resource_id, kind), summed in feeds.items():
            with_returns = kind == Series.Kind.SCHEDULE and resource_id in self.return_tags
            if with_returns or fractions_count([feed.multiplier_ppm for feed in summed]):
                for feed in summed:
                    feed.rest_digest = self.facts[feed.series_id].rest_digest if feed.version_id else ""
        # A resource whose tags all lie outside the month keeps one: its schedule is zero, not missing.
        return defaultdict(list, idle_tags | feeds)

    def _read_events(self) -> dict[int | None, list[FrozenEvent]]:
        events: dict[int | None, list[FrozenEvent]] = defaultdict(list)
        within = Event.objects.filter(
            status=Event.Status.APPROVED,
            starts_at__lt=self.hours.start_of(self.hour_count),
            ends_at__gt=self.hours.starts_at,
        )
        approved = list(within.order_by("starts_at", "pk"))
        # Left out, so that a run that settled one for the wrong customer is out of date.
        stranded = find_stranded(self.provider, approved, self.first_date, self.last_date)
        self.problems += stranded.values()
        for event in (each for each in approved if each.pk not in stranded):
            if event.traits.whole_days:
                instants = event.starts_at, event.ends_at - timedelta.resolution
                hours = self.hours.of_dates(*map(self.provider.local_date, instants))
            else:
                hours = self.hours.overlapping(event.starts_at, event.ends_at)
            kept = {name: getattr(event, name) for name in FrozenEvent.model_fields.keys() - {"start", "stop"}}
            events[event.resource_id].append(FrozenEvent(start=hours.start, stop=hours.stop, **kept))
        return events

    def _read_adjustments(self) -> list[FrozenAdjustment]:
        begun = Adjustment.objects.filter(month__lte=self.month).select_related("customer", "tariff").order_by("pk")
        begun = begun.exclude(stand_ins__stands_for_month=self.month)
        return [
            FrozenAdjustment(
                id=adjustment.pk,
                kind=adjustment.kind,
                customer_id=adjustment.customer_id,
                customer=adjustment.customer.code if adjustment.customer else None,
                tariff=adjustment.tariff.code if adjustment.tariff else None,
                amount_cents=cents,
                instalment=self.month.since(adjustment.month) + 1,
                instalments=adjustment.instalments,
                note=adjustment.note,
            )
            for adjustment in begun.exclude(instalments=1, month__lt=self.month)
            if (cents := adjustment.cents_in(self.month)) is not None
        ]

    def _fault(self, agreement: Agreement, message: str) -> None:
        ids = {"resource_id": agreement.resource_id, "agreement_id": agreement.pk}
        self.problems.append(Problem(kind="agreement", subject=agreement.resource.code, message=message, **ids))
