"""Turns one resource's or index's month into its row of the coverage map and its items of the work list."""

import hashlib
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from billing.intake.models import Coverage, Finding
from billing.intake.queries.validation.needs import IndexNeed, Need, ResourceNeed, digest_need, sum_feeds
from billing.intake.queries.validation.precision import suspect_rounding
from billing.intake.queries.validation.signs import Trace
from billing.intake.queries.validation.suspicions import Suspicion, suspect, suspect_market
from customers.models import Quality
from customers.queries.hourly import Hourly
from customers.values.months import DAY, MonthHours, stretches
from customers.values.units import MAX_KWH, MAX_PRICE, Bools, Ints

# More stretches than this of one fault in one series are a single item.
MOST_STRETCHES = 5
UNCOVERED = (
    "No tag file covers all its points in these hours. Import one: within its period, an hour with no tag is zero."
)
Kind, Day = Finding.Kind, Coverage.Day


class Inspected(NamedTuple):
    coverage: Coverage
    findings: list[Finding]


@cache
def find_day_starts(hours: MonthHours) -> Ints:
    first, last = hours.month.first_date, hours.month.last_date
    return np.array([hours.of_dates(first + day * DAY, None).start for day in range(last.day)], dtype=np.int64)


def draw_days(hours: MonthHours, needed: Bools, missing: Bools, estimated: Bools) -> str:
    masks = np.array([needed, missing & needed, estimated & needed], dtype=np.int64)
    due, gaps, estimates = np.add.reduceat(masks, find_day_starts(hours), axis=1).tolist()
    return "".join(map(_draw_day, due, gaps, estimates))


def _draw_day(due: int, gaps: int, estimates: int) -> str:
    if gaps:
        return Day.EMPTY if gaps == due else Day.PARTIAL
    if not due:
        return Day.IDLE
    return Day.ESTIMATED if estimates else Day.COMPLETE


def inspect(need: Need, hours: MonthHours, versions: Mapping[int, Hourly]) -> Inspected:
    coverage = Coverage(month=hours.month, code=need.code, inputs_digest=digest_need(need))
    if isinstance(need, IndexNeed):
        coverage.index_series_id = need.series_id
        needed, missing, estimated, suspicions = _inspect_index(need, hours, versions)
    else:
        coverage.resource_id = need.resource_id
        needed, missing, estimated, suspicions = _inspect_resource(need, hours, versions)
    coverage.days = draw_days(hours, needed, missing, estimated)
    coverage.missing_hours, coverage.estimated_hours = int((missing & needed).sum()), int((estimated & needed).sum())
    return Inspected(coverage, [finding for one in suspicions if one.hours.any() for finding in _list(coverage, one)])


def _inspect_index(
    need: IndexNeed, hours: MonthHours, versions: Mapping[int, Hourly]
) -> tuple[Bools, Bools, Bools, list[Suspicion]]:
    prices = versions.get(need.version_id or 0) or Hourly.missing(hours.count)
    due = hours.mask(range(need.hour_count))
    needed = due & (prices.known | need.every_hour)
    faults = [
        (Kind.GAP, ~prices.known, "No price."),
        (Kind.OUT_OF_BOUNDS, np.abs(prices.value) > MAX_PRICE, "A price is past ±$20,000/MWh."),
        (Kind.OUT_OF_BOUNDS, (prices.value < 0) & need.is_disposal, "A disposal cost cannot be negative."),
    ]
    suspicions = [Suspicion(kind, mask & needed, need.series_id, message) for kind, mask, message in faults]
    return needed, ~prices.known, prices.quality == Quality.ESTIMATED.value, suspicions


def _inspect_resource(
    need: ResourceNeed, hours: MonthHours, versions: Mapping[int, Hourly]
) -> tuple[Bools, Bools, Bools, list[Suspicion]]:
    served = np.any([hours.mask(span) for span in need.served], axis=0)
    missing, estimated = np.zeros((2, hours.count), dtype=np.bool_)
    suspicions, traces = [], []
    sides = [(need.tags, "schedule", "schedule or point", served), (need.meters, "meter value", "meter", served)]
    if need.dispatched:
        dispatched = np.any([hours.mask(span) for span in need.dispatched], axis=0)
        sides.append((need.market, "market schedule", "market schedule", dispatched))
    for feeds, noun, feed_noun, needed in sides:
        summed = sum_feeds(feeds, versions, hours.count, are_tags=noun == "schedule")
        unexplained = summed.missing & needed
        for feed in feeds if unexplained.any() else ():
            stored = versions.get(feed.version_id or 0) or Hourly.missing(hours.count)
            gaps = ~stored.known & hours.mask(feed.hours) & needed
            unexplained &= ~gaps
            origin = "" if feed.name == need.code else f" from {feed.name}"
            message = UNCOVERED if feed.from_tags else f"No {noun}{origin}."
            if not feed.is_return:  # its gaps are those of the schedule from tags
                suspicions.append(Suspicion(Kind.GAP, gaps, feed.series_id, message))
        suspicions.append(
            Suspicion(Kind.GAP, unexplained, None, f"No {noun}: no {feed_noun} is set up for these days.")
        )
        excessive = needed & (np.abs(summed.kwh) > MAX_KWH)
        first_id = feeds[0].series_id if feeds else None
        suspicions.append(Suspicion(Kind.OUT_OF_BOUNDS, excessive, first_id, f"The {noun} is past ±50,000 MWh."))
        suspicions += suspect_rounding(feeds, need.roundings, versions, needed)
        traces.append(Trace.of(summed.kwh, needed & ~summed.missing & ~excessive))
        missing |= summed.missing & needed
        estimated |= summed.estimated & needed
    suspicions += suspect(need, traces[0], traces[1], versions, hours, find_day_starts(hours))
    if need.dispatched:
        suspicions += suspect_market(need, traces[2], traces[1], versions, hours, find_day_starts(hours))
    return served, missing, estimated, suspicions


def _list(coverage: Coverage, suspicion: Suspicion) -> Iterator[Finding]:
    spans = list(stretches(suspicion.hours))
    together = len(spans) > MOST_STRETCHES or suspicion.kind in (Kind.UNITS, Kind.SHIFT, Kind.TWICE, Kind.ROUNDED)
    for group in [spans] if together else [[span] for span in spans]:
        pairs = [[span.start, span.stop] for span in group]
        positions = np.concatenate([np.arange(*pair) for pair in pairs])
        subject = (coverage.month, coverage.resource_id, suspicion.series_id, suspicion.kind.value, pairs)
        fingerprint = hashlib.sha256(repr(subject).encode())
        for values in suspicion.evidence:
            fingerprint.update(values[positions].astype("<i8").tobytes())
        yield Finding(
            coverage=coverage,
            month=coverage.month,
            kind=suspicion.kind,
            series_id=suspicion.series_id or None,
            spans=pairs,
            message=suspicion.describe(positions),
            fingerprint=fingerprint.hexdigest(),
        )
