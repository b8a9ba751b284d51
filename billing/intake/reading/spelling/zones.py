"""Time zones as files name them, and their clock changes. Times here are whole minutes since 1970."""

import re
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from customers.values.zones import zone_named

DAY = 1440
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MINUTE = timedelta(minutes=1)

# Each region's initials, its zone and its standard offset in hours.
REGIONS = {
    "pacific": ("p", "America/Los_Angeles", -8),
    "mountain": ("m", "America/Denver", -7),
    "central": ("c", "America/Chicago", -6),
    "eastern": ("e", "America/New_York", -5),
    "atlantic": ("a", "America/Halifax", -4),
    "alaska": ("ak", "America/Anchorage", -9),
}
OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "hst": -600, "cet": 60, "cest": 120}
PREVAILING: dict[str, str] = {}
for _region, (_initials, _zone, _hours) in REGIONS.items():
    OFFSETS |= {f"{_initials}st": _hours * 60, f"{_region} standard": _hours * 60}
    OFFSETS |= {f"{_initials}dt": _hours * 60 + 60, f"{_region} daylight": _hours * 60 + 60}
    PREVAILING |= dict.fromkeys([f"{_initials}pt", f"{_initials}t", _region, f"{_region} prevailing"], _zone)

NUMERIC_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])([01]?[0-9])(?::?([0-5][0-9]))?(?::00)?")


class Change(NamedTuple):
    """At the instant `at`, the offset goes from `before` to `after`."""

    at: int
    before: int
    after: int

    @property
    def first_wall(self) -> int:
        """The start of the wall-clock stretch that is skipped or repeated."""
        return self.at + min(self.before, self.after)

    @property
    def stop_wall(self) -> int:
        return self.at + max(self.before, self.after)


def read_offset(text: str) -> int | None:
    text = text.strip("()[] ").lower().removesuffix(" time")
    if match := NUMERIC_OFFSET.fullmatch(text):
        return (int(match[2]) * 60 + int(match[3] or 0)) * (-1 if match[1] == "-" else 1)
    return OFFSETS.get(text)


def read_zone(text: str) -> str | None:
    text = text.strip("()[] ").lower().removesuffix(" time")
    return PREVAILING.get(text) or (_zones_by_lower_name().get(text) if "/" in text else None)


def to_minutes(instant: datetime) -> int:
    return (instant - EPOCH) // MINUTE


def to_instant(minutes: int) -> datetime:
    return EPOCH + int(minutes) * MINUTE


def midnight_of(day: date) -> int:
    return (day.toordinal() - EPOCH.toordinal()) * DAY


def offset_at(zone: str, minutes: int, *, standard: bool = False) -> int:
    local = to_instant(minutes).astimezone(zone_named(zone))
    saving = local.dst() if standard else None
    return ((local.utcoffset() or timedelta()) - (saving or timedelta())) // MINUTE


def list_changes(zone: str, year: int, standard: bool) -> list[Change]:
    return _list_changes(zone_named(zone), year, standard)


@lru_cache(maxsize=1024)
def _list_changes(rules: ZoneInfo, year: int, standard: bool) -> list[Change]:
    zone = rules.key
    changes = []
    first, stop = midnight_of(date(year, 1, 1)), midnight_of(date(year + 1, 1, 1))
    before = offset_at(zone, first, standard=standard)
    for day in range(first, stop, DAY):
        after = offset_at(zone, day + DAY, standard=standard)
        if after != before:
            at = next(at for at in range(day, day + DAY + 1, 15) if offset_at(zone, at, standard=standard) == after)
            changes.append(Change(at, before, after))
        before = after
    return changes


@lru_cache(maxsize=1)
def _zones_by_lower_name() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}
