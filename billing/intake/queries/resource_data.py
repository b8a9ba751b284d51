"""A resource's month as it stands now: its schedule and metered value, and what each is summed from."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from billing.intake.queries.tags.deriving import Held
from billing.intake.queries.tags.listing import TagTotal, list_resource_tags, read_held
from billing.intake.queries.validation.needs import due_hour_count, read_feeds
from customers.models import Provider, Quality, Resource, Series
from customers.models.dates import overlaps
from customers.models.resources import UNIT_MULTIPLIER
from customers.queries.hourly import Hourly, Summed, Term, read_current, sum_terms
from customers.values.fine import PARTS_PER_KWH, multiply_parts
from customers.values.months import Month, stretches
from customers.values.units import Bools, show_multiplier
from tariffs.models import Agreement, TariffVersion


@dataclass(frozen=True)
class Addend:
    """One meter or schedule, over the `hours` in which it has this multiplier."""

    series_id: int
    name: str
    multiplier_ppm: int
    hours: range
    hourly: Hourly

    @property
    def multiplier(self) -> str:
        return show_multiplier(self.multiplier_ppm).replace("-", "−")

    @property
    def is_multiplied(self) -> bool:
        return self.multiplier_ppm != UNIT_MULTIPLIER

    @cached_property
    def _parts(self) -> list[int]:
        return [int(parts) for parts in self.hourly.parts]

    def share(self, span: range, needed: Bools) -> "Share":
        own = range(max(span.start, self.hours.start), min(span.stop, self.hours.stop))
        known = [at for at in own if self.hourly.quality[at] != Quality.MISSING.value]
        read = sum(self._parts[at] for at in known) if known else None
        return Share(
            self,
            own,
            read,
            None if read is None else multiply_parts(read, self.multiplier_ppm),
            missing_hours=sum(bool(needed[at]) for at in {*own} - {*known}),
            estimated_hours=sum(int(self.hourly.quality[at]) == Quality.ESTIMATED for at in known),
        )

    def sum_parts(self, hours: Bools) -> int:
        return multiply_parts(sum(self._parts[at] for at in self.hours if hours[at]), self.multiplier_ppm)


class Share(NamedTuple):
    """Exact energy before and after the multiplier. Both are None if the hours have no value."""

    addend: Addend
    hours: range
    read_parts: int | None
    counted_parts: int | None
    missing_hours: int
    estimated_hours: int


class Total(NamedTuple):
    """The shares, less what they have in hours that another of them lacks, plus the rounding, make `kwh`."""

    shares: list[Share]
    left_out_parts: int
    rounding_parts: int
    kwh: int | None
    missing_hours: int
    estimated_hours: int


@dataclass(frozen=True)
class Side:
    """The schedule, or the metered value."""

    addends: list[Addend]
    summed: Summed

    @classmethod
    def of(cls, addends: list[Addend], count: int, *, are_tags: bool) -> "Side":
        terms = [Term(addend.hourly, addend.multiplier_ppm, addend.hours) for addend in addends]
        listed = sorted((addend for addend in addends if addend.hours), key=lambda one: (one.name, one.hours.start))
        return cls(listed, sum_terms(terms, count, are_tags=are_tags))

    @property
    def known(self) -> Bools:
        return ~self.summed.missing

    def total(self, span: range, needed: Bools) -> Total:
        within = np.zeros_like(needed)
        within[span.start : span.stop] = True
        whole = within & self.known
        shares = [share for addend in self.addends if (share := addend.share(span, needed)).hours]
        counted = sum(share.addend.sum_parts(whole) for share in shares)
        kwh = int(self.summed.kwh[whole].sum())
        return Total(
            shares,
            left_out_parts=counted - sum(share.counted_parts or 0 for share in shares),
            rounding_parts=kwh * PARTS_PER_KWH - counted,
            kwh=kwh if whole.any() else None,
            missing_hours=int((within & needed & ~whole).sum()),
            estimated_hours=int((whole & self.summed.estimated).sum()),
        )


class TagShare(NamedTuple):
    """What an e-Tag adds to the schedule. `aside` says why it adds less than its energy, if it does."""

    total: TagTotal
    counted_parts: int
    aside: str


class ResourceData:
    """`needed` marks the hours that are due and under an agreement: only those can be missing."""

    def __init__(self, provider: Provider, resource: Resource, month: Month) -> None:
        self.resource, self.hours = resource, provider.hours(month)
        self.served, self.takes_return, self.dispatched = self._read_agreements()
        self.needed = self.served & self.hours.mask(range(due_hour_count(provider, month)))
        feeds = read_feeds(self.hours, resource=resource.pk)
        series_ids = [feed.series_id for own in feeds.values() for feed in own]
        stored, nothing = read_current(month, series_ids), Hourly.missing(self.hours.count)
        schedules, meters, markets = (
            [
                Addend(feed.series_id, feed.name, feed.multiplier_ppm, feed.hours, stored.get(feed.series_id, nothing))
                for feed in feeds[resource.pk, kind]
            ]
            for kind in (Series.Kind.SCHEDULE, Series.Kind.METER, Series.Kind.MARKET)
        )
        self.schedule = Side.of(schedules, self.hours.count, are_tags=True)
        self.meter = Side.of(meters, self.hours.count, are_tags=False)
        self.market = Side.of(markets, self.hours.count, are_tags=False)

    def find_difference_kwh(self, span: range) -> int | None:
        """Metered less scheduled, over the hours that have both."""
        both = self.hours.mask(span) & self.schedule.known & self.meter.known
        return int((self.meter.summed.kwh - self.schedule.summed.kwh)[both].sum()) if both.any() else None

    def list_tags(self, span: range) -> list[TagShare]:
        shares = []
        for is_returned in (False, True):
            hours = self.hours.mask(span) & (self.takes_return == is_returned)
            held = [
                one._replace(hours=own) for one in self._held for own in stretches(hours & self.hours.mask(one.hours))
            ]
            totals = list_resource_tags(self.hours, held) if held else []
            shares += [_share_tag(total, is_returned) for total in totals]
        return sorted(shares, key=lambda share: (share.total.starts_at, share.total.tag))

    @cached_property
    def _held(self) -> list[Held]:
        return read_held(self.hours, self.resource.pk)

    @property
    def points(self) -> list[str]:
        return sorted({one.point for one in self._held})

    def _read_agreements(self) -> tuple[Bools, Bools, Bools]:
        month = self.hours.month
        served, takes_return, dispatched = np.zeros((3, self.hours.count), np.bool_)
        versions = TariffVersion.in_force(month)
        in_month = Agreement.objects.filter(overlaps(month.first_date, month.last_date), resource=self.resource)
        for agreement in in_month.filter(pass_through_only=False):
            own = self.hours.mask(self.hours.of_dates(agreement.start_date, agreement.end_date))
            served |= own
            dispatched |= own & agreement.market_schedule
            if version := versions.get(agreement.tariff_id):
                in_energy = agreement.settle_in_energy
                takes_return |= own & version.definition.takes_return_energy(settle_in_energy=in_energy)
        return served, takes_return, dispatched


def _share_tag(total: TagTotal, is_returned: bool) -> TagShare:
    if not total.tag.counts:
        return TagShare(total, 0, "Does not count")
    if not total.sign:
        return TagShare(total, 0, "Between its own points")
    if total.tag.is_return and is_returned:
        return TagShare(total, 0, "Return energy, settled apart")
    return TagShare(total, total.sign * total.parts, "")
