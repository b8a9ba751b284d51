"""Time zones, from the `tzdata` that is installed with Deadband, so that every machine counts the same hours.

Governments change the rules. A month that has stored hours keeps the clock that they were stored on, so a provider's
zone can be today's rules with some months' older ones set into them.
"""

import io
import os
import struct
import zoneinfo
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

HOUR_SECONDS = 3600
DAY_SECONDS = 24 * HOUR_SECONDS
LAST_SECOND = int(datetime(2200, 1, 2, tzinfo=UTC).timestamp())
# Where two clocks meet, they change at 02:00 or so, as clocks do, and never at the midnight between two months.
LEAD_SECONDS, LAG_SECONDS = 22 * HOUR_SECONDS, 2 * HOUR_SECONDS

# Python prefers the system's data. That is left only to someone who names it, as to replay an old bundle.
if not os.environ.get("PYTHONTZPATH"):
    zoneinfo.reset_tzpath(())
    ZoneInfo.clear_cache()

_own: ContextVar[ZoneInfo | None] = ContextVar("own_zone", default=None)


class Offset(NamedTuple):
    """What a clock shows from an instant on."""

    from_second: int  # since 1970, UTC
    ahead_seconds: int
    is_summer: bool
    name: str


class Clock(NamedTuple):
    """One month's hours in one zone."""

    hour_count: int
    offsets: tuple[Offset, ...]  # the first is from the month's start

    @property
    def starts_at(self) -> datetime:
        return datetime.fromtimestamp(self.offsets[0].from_second, UTC)

    def counts_like(self, other: "Clock") -> bool:
        """Whatever the two call their offsets."""
        mine, theirs = (
            _distinct([each._replace(is_summer=False, name="") for each in c.offsets]) for c in (self, other)
        )
        return (self.hour_count, mine) == (other.hour_count, theirs)


def zone_named(name: str) -> ZoneInfo:
    """The provider in scope has its own zone under that name, if it keeps any month's older clock."""
    own = _own.get()
    return own if own and own.key == name else ZoneInfo(name)


@contextmanager
def using_zone(zone: ZoneInfo | None) -> Iterator[None]:
    token = _own.set(zone)
    try:
        yield
    finally:
        _own.reset(token)


def read_offsets(zone: ZoneInfo, start: int, stop: int) -> tuple[Offset, ...]:
    """From one second to another. Clocks change at most once a day."""
    offsets = [_offset_at(zone, start)]
    for low in range(start, stop, DAY_SECONDS):
        if _offset_at(zone, high := min(low + DAY_SECONDS, stop - 1))[1:] != offsets[-1][1:]:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if _offset_at(zone, middle)[1:] == offsets[-1][1:] else (low, middle)
            offsets.append(_offset_at(zone, high))
    return tuple(offsets)


def keep_clocks(name: str, clocks: Sequence[Clock]) -> ZoneInfo:
    """Today's rules, but for these months. A month beside one gains or loses an hour, so each is in exactly one."""
    today, kept = ZoneInfo(name), sorted(clocks, key=lambda clock: clock.starts_at)
    offsets, resumes_at = list[Offset](), -DAY_SECONDS
    for clock in kept:
        first, *others = clock.offsets
        if (begins_at := first.from_second - LEAD_SECONDS) > resumes_at:
            offsets += read_offsets(today, resumes_at, begins_at)
            first = first._replace(from_second=begins_at)
        offsets += [first, *others]
        resumes_at = clock.offsets[0].from_second + clock.hour_count * HOUR_SECONDS + LAG_SECONDS
    offsets += read_offsets(today, resumes_at, LAST_SECOND)
    return ZoneInfo.from_file(io.BytesIO(_write_tzif(_distinct(offsets))), key=name)


def _offset_at(zone: ZoneInfo, second: int) -> Offset:
    local = datetime.fromtimestamp(second, zone)
    ahead = local.utcoffset()
    return Offset(second, int(ahead.total_seconds()) if ahead else 0, bool(local.dst()), local.tzname() or "")


def _distinct(offsets: Sequence[Offset]) -> list[Offset]:
    return [each for at, each in enumerate(offsets) if not at or each[1:] != offsets[at - 1][1:]]


def _write_tzif(offsets: Sequence[Offset]) -> bytes:
    """RFC 8536, version 2, with an empty version 1 part and no rule for later years."""
    kinds = list(dict.fromkeys(each[1:] for each in offsets))
    names = "".join(f"{name}\0" for _, _, name in kinds)
    header = struct.Struct(">5s15x6l")
    return b"".join(
        [
            header.pack(b"TZif2", 0, 0, 0, 0, 0, 0),
            header.pack(b"TZif2", 0, 0, 0, len(offsets), len(kinds), len(names)),
            *(struct.pack(">q", each.from_second) for each in offsets),
            bytes(kinds.index(each[1:]) for each in offsets),
            *(struct.pack(">lbB", ahead, is_summer, names.index(f"{name}\0")) for ahead, is_summer, name in kinds),
            names.encode(),
            b"\n\n",
        ]
    )


# What North America calls its zones.
USUAL_NAMES = {
    "America/Los_Angeles": "Pacific Time",
    "America/Denver": "Mountain Time",
    "America/Phoenix": "Arizona Time",
    "America/Chicago": "Central Time",
    "America/New_York": "Eastern Time",
    "America/Anchorage": "Alaska Time",
    "Pacific/Honolulu": "Hawaii Time",
    "America/Vancouver": "British Columbia Time",
    "America/Edmonton": "Alberta Time",
    "America/Regina": "Saskatchewan Time",
    "America/Winnipeg": "Manitoba Time",
    "America/Toronto": "Ontario and Quebec Time",
    "America/Halifax": "Atlantic Time",
    "America/St_Johns": "Newfoundland Time",
    "America/Tijuana": "Baja California Time",
    "America/Mexico_City": "Central Mexico Time",
}


def show_zone(name: str) -> str:
    """`Pacific Time`, `Berlin time` or `UTC`."""
    return USUAL_NAMES.get(name) or (f"{name.rpartition('/')[2].replace('_', ' ')} time" if "/" in name else name)
