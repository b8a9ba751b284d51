"""Applies the signs to a resource, and says which series each points at and why."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from billing.intake.models import Finding
from billing.intake.queries.validation import signs
from billing.intake.queries.validation.needs import FeedNeed, ResourceNeed, sum_feeds
from billing.intake.queries.validation.signs import Trace
from customers.models import Quality
from customers.models.resources import UNIT_MULTIPLIER
from customers.queries.hourly import Hourly
from customers.values.months import MonthHours
from customers.values.units import Bools, Ints, show_mwh

Kind = Finding.Kind


@dataclass(frozen=True)
class Suspicion:
    """An acceptance holds while the `evidence` in its hours does. The message quotes it as {0}, {1}, …"""

    kind: Finding.Kind
    hours: Bools
    series_id: int | None
    message: str
    evidence: tuple[Ints, ...] = ()

    def describe(self, positions: Ints) -> str:
        if not self.evidence:
            return self.message
        worst = positions[np.abs(self.evidence[0][positions]).argmax()]
        return self.message.format(*(show_mwh(int(values[worst])) for values in self.evidence))


def suspect(
    need: ResourceNeed,
    schedule: Trace,
    meter: Trace,
    versions: Mapping[int, Hourly],
    hours: MonthHours,
    day_starts: Ints,
) -> Iterator[Suspicion]:
    capacity_kw = _lay_capacity(need, hours)

    def blame(kind: Finding.Kind, mask: Bools, feeds: list[FeedNeed], message: str, *evidence: Ints) -> Suspicion:
        return Suspicion(kind, mask, _find_culprit(feeds, versions, mask), message, evidence)

    # Hours in the wrong unit would trip every other rule too.
    for mask, in_schedule, message, evidence in _suspect_units(need, schedule, meter, capacity_kw, day_starts):
        yield blame(Kind.UNITS, mask, need.tags if in_schedule else need.meters, message, *evidence)
        schedule, meter = schedule.without(mask), meter.without(mask)

    sides = (("The schedule is", schedule, meter, need.tags), ("The meter reads", meter, schedule, need.meters))
    for says, trace, other, feeds in sides:
        spikes = signs.find_spikes(trace, other, is_steady=need.is_load and trace is meter)
        yield blame(Kind.SPIKE, spikes, feeds, f"{says} {{0}} MWh, far from the hours on either side.", trace.kwh)
        above = signs.find_above_capacity(trace, capacity_kw) & ~spikes
        message = f"{says} as much as {{0}} MWh, against a capacity of {{1}} MW."
        yield blame(Kind.ABOVE_CAPACITY, above, feeds, message, trace.kwh, capacity_kw)

    for feed in need.meters:
        if stored := versions.get(feed.version_id or 0):
            kwh = sum_feeds(
                [feed._replace(multiplier_ppm=abs(feed.multiplier_ppm))], versions, hours.count, are_tags=False
            ).kwh
            alone = Trace.of(kwh, (stored.quality == Quality.ACTUAL.value) & hours.mask(feed.hours) & meter.known)
            traits = {"is_load": need.is_load, "is_alone": len(need.meters) == 1}
            stuck = signs.find_stuck(alone, stored.parts, schedule, capacity_kw, **traits)
            if stored.fine.rest is None or abs(feed.multiplier_ppm) == UNIT_MULTIPLIER:
                yield Suspicion(Kind.STUCK, stuck, feed.series_id, "The meter stays at {0} MWh.", (stored.value,))
            else:
                message = "The meter stays at {0} MWh, after its multiplier."
                yield Suspicion(Kind.STUCK, stuck, feed.series_id, message, (kwh,))

    message = "Nothing is scheduled, but the meter reads as much as {0} MWh."
    yield blame(Kind.ZERO_SCHEDULE, signs.find_zero_schedule(schedule, meter), need.tags, message, meter.kwh)

    yield from _suspect_twice(need.tags, versions, hours, schedule.known)

    # Wind is often scheduled at its last hour's output, so its meter truly runs ahead of its schedule.
    for late in (True,) if need.is_wind else (True, False):
        message = (
            f"The meter follows the schedule's shape an hour {'late' if late else 'early'}. "
            "Check hour ending against hour beginning, and daylight saving, in both files."
        )
        shifted = signs.find_shift(schedule, meter, day_starts, meter_is_late=late, is_load=need.is_load)
        yield blame(Kind.SHIFT, shifted, need.meters, message, meter.kwh, schedule.kwh)


def suspect_market(
    need: ResourceNeed, market: Trace, meter: Trace, versions: Mapping[int, Hourly], hours: MonthHours, day_starts: Ints
) -> Iterator[Suspicion]:
    """The market moves a generator freely, so only its scale and its clock are doubted."""

    def blame(kind: Finding.Kind, mask: Bools, message: str, *evidence: Ints) -> Suspicion:
        return Suspicion(kind, mask, _find_culprit(need.market, versions, mask), message, evidence)

    scaled = signs.find_thousandfold(market, meter, day_starts) | signs.find_thousandfold(meter, market, day_starts)
    message = "The market schedule is {0} MWh against a meter value of {1}: one is about a thousand times the other."
    yield blame(Kind.UNITS, scaled, message, market.kwh, meter.kwh)
    market, capacity_kw = market.without(scaled), _lay_capacity(need, hours)
    message = "The market schedule is as much as {0} MWh, against a capacity of {1} MW."
    yield blame(Kind.ABOVE_CAPACITY, signs.find_above_capacity(market, capacity_kw), message, market.kwh, capacity_kw)
    for late in (True,) if need.is_wind else (True, False):
        message = (
            f"The meter follows the market schedule's shape an hour {'late' if late else 'early'}. "
            "Check interval ending against interval beginning, and daylight saving, in both files."
        )
        shifted = signs.find_shift(market, meter.without(scaled), day_starts, meter_is_late=late, is_load=False)
        yield blame(Kind.SHIFT, shifted, message, meter.kwh, market.kwh)


def _lay_capacity(need: ResourceNeed, hours: MonthHours) -> Ints:
    capacity_kw = np.zeros(hours.count, dtype=np.int64)
    for start, kw in need.capacities_kw:
        capacity_kw[start:] = kw or 0
    return capacity_kw


def _suspect_twice(
    feeds: list[FeedNeed], versions: Mapping[int, Hourly], hours: MonthHours, served: Bools
) -> Iterator[Suspicion]:
    """Other schedules that mostly repeat the tags to which they are added."""
    others = [feed for feed in feeds if not feed.from_tags and feed.version_id]
    if not (others and any(feed.from_tags for feed in feeds)):
        return
    sides = [feed for feed in feeds if feed.from_tags], others
    tagged, other = (sum_feeds(side, versions, hours.count, are_tags=True).kwh for side in sides)
    both = served & (tagged != 0) & (other != 0)
    alike = both & (np.abs(tagged - other) * 100 <= np.abs(tagged))
    if 2 * alike.sum() > both.sum():
        message = (
            "Its tags give {0} MWh, and another schedule adds about the same again. End that one if it repeats them."
        )
        yield Suspicion(Kind.TWICE, alike, others[0].series_id, message, (tagged, other))


def _suspect_units(
    need: ResourceNeed, schedule: Trace, meter: Trace, capacity_kw: Ints, day_starts: Ints
) -> Iterator[tuple[Bools, bool, str, tuple[Ints, ...]]]:
    """The hours, whether the schedule is the likelier at fault, the message and its evidence."""
    expected_kwh = int(capacity_kw.max()) or need.last_month_peak_kwh
    disagree = False
    for larger, smaller in ((meter, schedule), (schedule, meter)):
        mask = signs.find_thousandfold(larger, smaller, day_starts)
        if mask.any():
            disagree = True
            usual_kwh = expected_kwh or meter.without(mask).size_kwh(98)
            planned, metered = (int(np.abs(trace.kwh[mask]).max()) for trace in (schedule, meter))
            in_schedule = usual_kwh > 0 and _ratio(planned, usual_kwh) > _ratio(metered, usual_kwh)
            message = "The meter reads {0} MWh against a schedule of {1}: one is about a thousand times the other."
            yield mask, in_schedule, message, (meter.kwh, schedule.kwh)
    # A generator that is down all month reads next to nothing, so too little counts only with a schedule to match.
    peak_kwh = meter.size_kwh(98)
    in_use = peak_kwh > expected_kwh or 0 < schedule.size_kwh(98) < peak_kwh * 10
    if not disagree and in_use and signs.is_thousandfold(peak_kwh, expected_kwh):
        basis = "its capacity" if capacity_kw.any() else "last month's peak"
        message = f"The meter peaks at {{0}} MWh, which differs about a thousandfold from {basis}."
        yield meter.known, False, message, (meter.kwh,)


def _ratio(one: int, other: int) -> int:
    return max(one, other) // max(min(one, other), 1)


def _find_culprit(feeds: list[FeedNeed], versions: Mapping[int, Hourly], mask: Bools) -> int | None:
    """Of the feeds in a sum, the one that is furthest from its usual value in those hours."""
    if len(feeds) < 2 or not mask.any():
        return feeds[0].series_id if feeds else None

    def departure(feed: FeedNeed) -> int:
        stored, span = versions.get(feed.version_id or 0), slice(feed.hours.start, feed.hours.stop)
        if stored is None or not mask[span].any():
            return -1
        values = stored.value[span]
        return int(np.abs(values[mask[span]] - np.sort(values)[len(values) // 2]).max()) * abs(feed.multiplier_ppm)

    return max(feeds, key=departure).series_id
