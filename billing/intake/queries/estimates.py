"""Ways to estimate hours of a series. Each gives an exact value, in parts, for every hour asked for, or refuses."""

from datetime import date
from functools import cache

import numpy as np

from billing.intake.queries.quantities import describe_stretches
from billing.intake.queries.validation.needs import read_feeds, sum_feeds
from customers.errors import Refused
from customers.models import Feed, Provider, Series, Source
from customers.models.dates import overlaps
from customers.models.resources import UNIT_MULTIPLIER
from customers.queries.hourly import Hourly, read_current, read_versions
from customers.values.dates import show_day
from customers.values.fine import PARTS_PER_KWH
from customers.values.months import FIRST_YEAR, LAST_YEAR, Month, MonthHours, stretches
from customers.values.units import Bools, divide_rounding

# A millionth of a kWh, which is as finely as a reading can be given.
FINEST_PARTS = PARTS_PER_KWH // 10**6


def read_month(provider: Provider, series: Series, month: Month) -> Hourly:
    return read_current(month, [series.pk]).get(series.pk) or Hourly.missing(provider.hours(month).count)


def describe_saved(edit: Source, hours: MonthHours) -> str:
    """The hours that an edit changed, which may be only some of those between its first and last."""
    spans = list(stretches(Hourly.of(edit.versions.get().hours).source == edit.pk))
    said = describe_stretches(hours, spans)
    return f"{sum(map(len, spans))} hours: {said}" if len(spans) == 2 else said


def interpolate(provider: Provider, series: Series, hours: MonthHours, chosen: Bools) -> list[int]:
    """A straight line between the nearest values on either side, which may lie in the next or last month."""
    if not FIRST_YEAR < hours.month.first_date.year < LAST_YEAR:
        raise Refused("There are no values around this month.", field="method")
    months = [read_month(provider, series, hours.month.plus(step)) for step in (-1, 0, 1)]
    parts = np.concatenate([month.parts for month in months])
    anchors = np.flatnonzero(np.concatenate([months[0].known, months[1].known & ~chosen, months[2].known]))
    offset = len(months[0].value)
    is_scaled = series.feeds.exclude(multiplier_ppm__in=(UNIT_MULTIPLIER, -UNIT_MULTIPLIER)).exists()
    estimates = []
    for span in stretches(chosen):
        place = int(np.searchsorted(anchors, span.start + offset))
        if place in (0, len(anchors)):
            side = "before" if place == 0 else "after"
            raise Refused(f"There is no value {side} {hours.name_span(span)} to draw a line to.", field="method")
        left, right = int(anchors[place - 1]), int(anchors[place])
        # Between whole values that nothing magnifies, further decimals would only be noise.
        step = FINEST_PARTS if is_scaled or (parts[[left, right]] % PARTS_PER_KWH).any() else PARTS_PER_KWH
        for position in range(span.start + offset, span.stop + offset):
            weighted = int(parts[left]) * (right - position) + int(parts[right]) * (position - left)
            estimates.append(divide_rounding(weighted, (right - left) * step) * step)
    return estimates


def copy_like_day(
    provider: Provider, series: Series, hours: MonthHours, chosen: Bools, first_date: date, like_date: date
) -> list[int]:
    """The same clock hours of another day. `first_date` takes `like_date`, and further days the days that follow it."""
    if not FIRST_YEAR < like_date.year < LAST_YEAR:
        raise Refused(f"There are no values on {show_day(like_date)}.", field="like_date")
    if like_date == first_date:
        raise Refused("Choose a day other than the one being estimated.", field="like_date")
    read = cache(lambda month: read_month(provider, series, month))
    estimates = []
    for position in np.flatnonzero(chosen).tolist():
        # By the clock, so HE08 takes HE08 across a clock change. An hour that spring skips reads as the next one.
        starts_at = hours.local(position)
        like_at = starts_at + (like_date - first_date)
        if starts_at.fold and (second := like_at.replace(fold=1)).timestamp() > like_at.timestamp():
            like_at = second
        like_hours = provider.hours(provider.local_month(like_at))
        stored, like_position = read(like_hours.month), like_hours.position_of(like_at)
        if not stored.known[like_position]:
            message = f"{like_hours.name(like_position)} has no value to copy to {hours.name(position)}."
            raise Refused(message, field="like_date")
        estimates.append(int(stored.parts[like_position]))
    return estimates


def equal_schedule(series: Series, hours: MonthHours, chosen: Bools) -> list[int]:
    """What the meter must read for its resource's metered value to equal its schedule."""
    positions = np.flatnonzero(chosen).tolist()
    dates = hours.local(positions[0]).date(), hours.local(positions[-1]).date()
    owners = set(Feed.objects.filter(overlaps(*dates), series=series).values_list("resource", flat=True))
    if series.kind != Series.Kind.METER or len(owners) != 1:
        raise Refused("Only a meter that feeds one resource in these hours has a schedule to equal.", field="method")
    resource_id = owners.pop()
    feeds = read_feeds(hours, resource=resource_id)
    tags, meters = feeds[resource_id, Series.Kind.SCHEDULE], feeds[resource_id, Series.Kind.METER]
    versions = read_versions(feed.version_id for feed in (*tags, *meters) if feed.version_id)
    schedule = sum_feeds(tags, versions, hours.count, are_tags=True)
    other_meters = [meter for meter in meters if meter.series_id != series.pk]
    # Summed as tags are, since no other meter at all is then zero.
    others = sum_feeds(other_meters, versions, hours.count, are_tags=True)
    readings = [(meter, versions[meter.version_id].parts) for meter in other_meters if meter.version_id]
    estimates = []
    for position in positions:
        ppm = sum(meter.multiplier_ppm for meter in meters if meter.series_id == series.pk and position in meter.hours)
        faults = (
            (schedule.missing[position], "has no schedule"),
            (other_meters and others.missing[position], "also lacks a value from another of the resource's meters"),
            (not ppm, "is outside this meter's dates"),
        )
        for is_so, fault in faults:
            if is_so:
                raise Refused(f"{hours.name(position)} {fault}.", field="method")
        share = int(schedule.kwh[position]) * PARTS_PER_KWH * UNIT_MULTIPLIER
        share -= sum(int(parts[position]) * one.multiplier_ppm for one, parts in readings if position in one.hours)
        estimates.append(divide_rounding(share * (1 if ppm > 0 else -1), abs(ppm) * FINEST_PARTS) * FINEST_PARTS)
    return estimates
