"""The `[clock]` of a month that was settled under other time zone rules than today's."""

from datetime import datetime, timedelta, timezone
from typing import Any

from pydantic import AwareDatetime, BaseModel, Field

from customers.values.months import Month, hours_in
from customers.values.zones import Clock, Offset, keep_clocks


class _Offset(BaseModel, extra="forbid"):
    starts_at: AwareDatetime  # with the offset that holds from then on
    summer: bool
    name: str = Field(pattern=r"^[-+\w]{1,8}$")


class _Clock(BaseModel, extra="forbid"):
    hours: int = Field(ge=600, le=800)
    offsets: list[_Offset] = Field(min_length=1, max_length=8)


def describe_clock(clock: Clock) -> dict[str, Any]:
    def starts_at(offset: Offset) -> datetime:
        return datetime.fromtimestamp(offset.from_second, timezone(timedelta(seconds=offset.ahead_seconds)))

    offsets = [{"starts_at": starts_at(each), "summer": each.is_summer, "name": each.name} for each in clock.offsets]
    return {"hours": clock.hour_count, "offsets": offsets}


def read_clock(table: Any, month: Month, zone_name: str) -> Clock:
    """Raises ValueError unless it is a clock of that whole month."""
    given = _Clock.model_validate(table)
    offsets = [
        Offset(
            int(each.starts_at.timestamp()),
            int((each.starts_at.utcoffset() or timedelta()).total_seconds()),
            each.summer,
            each.name,
        )
        for each in given.offsets
    ]
    clock = Clock(given.hours, tuple(sorted(offsets)))
    if not hours_in(keep_clocks(zone_name, [clock]), month).clock.counts_like(clock):
        raise ValueError("It is another month's.")
    return clock
