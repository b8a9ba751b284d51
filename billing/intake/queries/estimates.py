"""Ways to estimate hours of a series. Each gives a value for every hour asked for, or refuses."""

from datetime import date, timedelta
from functools import cache

import numpy as np

from billing.intake.queries.validation.needs import read_feeds, sum_feeds
from customers.errors import Refused
from customers.models import Feed, Provider, Series
from customers.models.dates import overlaps
from customers.models.resources import UNIT_MULTIPLIER
from customers.queries.hourly import Hourly, read_current, read_versions
from customers.values.dates import show_day
from customers.values.months import FIRST_YEAR, LAST_YEAR, Month, MonthHours, stretches
from customers.values.units import Bools, divide_rounding


def read_month(provider: Provider, series: Series, month: Month) -> Hourly:
    return read_current(month, [series.pk]).get(series.pk) or Hourly.missing(provider.hours(month).count)


def interpolate(provider: Provider, series: Series, hours: MonthHours, chosen: Bools) -> list[int]:
    """A straight line between the nearest values on either side, which may lie in the next or last month."""
    if not FIRST_YEAR < hours.month.first_date.year < LAST_YEAR:
        raise Refused("There are no values around this month.", field="method")
    months = [read_month(provider, series, hours.month.plus(step)) for step in (-1, 0, 1)]
    value = np.concatenate([month.value for month in months])
    anchors = np.flatnonzero(np.concatenate([months[0].known, months[1].known & ~chosen, months[2].known]))
    offset = len(months[0].value)
    estimates = []
    for span in stretches(chosen):
        place = int(np.searchsorted(anchors, span.start + offset))
        if place in (0, len(anchors)):
            side = "before" if place == 0 else "after"
            raise Refused(f"There is no value {side} {hours.describe(span)} to draw a line to.", field="method")
        left, right = int(anchors[place - 1]), int(anchors[place])
        for position in range(span.start + offset, span.stop + offset):
            weighted = int(value[left]) * (right - position) + int(value[right]) * (position - left)
            estimates.append(divide_rounding(weighted, right - left))
    return estimates


def copy_like_day(provider: Provider, series: Series, hours: MonthHours, chosen: Bools, like_date: date) -> list[int]:
    """The same clock hours of another day. Further days take the days that follow it."""
    if not FIRST_YEAR < like_date.year < LAST_YEAR:
        raise Refused(f"There are no values on {show_day(like_date)}.", field="like_date")
    positions = np.flatnonzero(chosen).tolist()
    shift = like_date - hours.local(positions[0]).date()
    if shift == timedelta():
        raise Refused("Choose a day other than the one being estimated.", field="like_date")
    read = cache(lambda month: read_month(provider, series, month))
    estimates = []
    for position in positions:
        like_at = hours.local(position) + shift  # by the clock, so HE08 takes HE08 across a clock change
        like_hours = provider.hours(provider.local_month(like_at))
        stored, like_position = read(like_hours.month), like_hours.position_of(like_at)
        if not stored.known[like_position]:
            raise Refused(f"{like_hours.label(like_position)} has no value to copy.", field="like_date")
        estimates.append(int(stored.value[like_position]))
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
                raise Refused(f"{hours.label(position)} {fault}.", field="method")
        share_kwh = int(schedule.kwh[position] - others.kwh[position])
        estimates.append(divide_rounding(share_kwh * UNIT_MULTIPLIER * (1 if ppm > 0 else -1), abs(ppm)))
    return estimates
