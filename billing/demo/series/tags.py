"""A demo month's schedules as the e-Tags that would make them, written as a file and imported like any other."""

import io
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from itertools import groupby
from typing import NamedTuple

from billing.demo.cast import Utility
from billing.demo.series.shapes import SHAPES
from billing.intake.actions.tags.points import change_points, mark_point
from billing.intake.actions.tags.storing import store_tags
from billing.intake.queries.tags.arriving import Period
from billing.intake.queries.tags.mapping import PointChange
from billing.intake.reading import ReadOptions
from billing.intake.reading.tags import read_tags
from customers.access.actors import Actor
from customers.models import Resource, Source
from customers.platform.files import store_file
from customers.platform.sheets.csv_files import stream_csv
from customers.values.months import MonthHours

HUB = "MIDC"
COLUMNS = ("Tag ID", "Status", "Source", "Sink", "Start", "Stop", "MW", "Reliability Limit")
# One tag schedules both this generator and its owner's load.
OWN_SUPPLY = ("ALDER-COGEN", "ALDER-MILL")
OWN_SUPPLY_MW = 15
# Each month, a tag is curtailed part-way through this hour, and another that would have made up for it is denied.
CURTAILED = ("ALDER-MILL", 10 * 24 + 10)


class Block(NamedTuple):
    tag: str
    status: str
    source: str
    sink: str
    starts_at: datetime
    ends_at: datetime
    mw: int
    limit_mw: int | None = None


def point_of(code: str) -> str:
    return code.replace("-", ".")


def map_points(actor: Actor) -> None:
    change_points(actor, [PointChange(point_of(one.code), one, None, None) for one in Resource.objects.all()])
    mark_point(actor, HUB, reason="The trading hub")


def import_tags(actor: Actor, utility: Utility, hours: MonthHours, schedules: Mapping[str, Mapping[int, int]]) -> None:
    """`schedules` are kWh by resource and position, in whole MWh, from the month's first hour."""
    name, zone = f"e-tags-{hours.month}.csv", actor.provider.zone
    count = max(map(len, schedules.values()))
    rows = (
        (*block[:4], *(instant.astimezone(zone).isoformat() for instant in block[4:6]), *block[6:])
        for block in make_blocks(utility, hours, schedules, count)
    )
    content = b"".join(stream_csv(COLUMNS, rows))
    reading = read_tags(io.BytesIO(content), name, ReadOptions(timezone=actor.provider.timezone))
    source = Source(kind=Source.Kind.FILE, name=name, file_sha256=store_file(actor.provider, content))
    store_tags(actor, source, reading.blocks, Period(hours.start_of(0), hours.start_of(count)), validate=False)


def make_blocks(
    utility: Utility, hours: MonthHours, schedules: Mapping[str, Mapping[int, int]], count: int
) -> Iterator[Block]:
    code = f"ALDER_{hours.month.first_date:%y%m}_OWN"
    ends = point_of(OWN_SUPPLY[0]), point_of(OWN_SUPPLY[1])
    yield Block(code, "IMPLEMENTED", *ends, hours.start_of(0), hours.start_of(count), OWN_SUPPLY_MW)
    for plant in utility.plants:
        ends = (point_of(plant.code), HUB) if SHAPES[plant.shape].technology else (HUB, point_of(plant.code))
        supplied_mw = OWN_SUPPLY_MW if plant.code in OWN_SUPPLY else 0
        levels = {position: kwh // 1000 - supplied_mw for position, kwh in schedules[plant.code].items()}
        yield from _tag_daily(plant.code, ends, hours, levels)


def _tag_daily(code: str, ends: tuple[str, str], hours: MonthHours, levels: Mapping[int, int]) -> Iterator[Block]:
    """One tag a day, with a block for each stretch at one level."""
    for (day, mw, is_curtailed), stretch in groupby(
        levels, lambda position: (hours.local(position).date(), levels[position], (code, position) == CURTAILED)
    ):
        positions = list(stretch)
        start, stop = hours.start_of(positions[0]), hours.start_of(positions[-1] + 1)
        tag = f"{code.replace('-', '_')}_{day:%y%m%d}"
        if is_curtailed:
            cut = start + timedelta(minutes=20)
            yield Block(tag, "IMPLEMENTED", *ends, start, cut, mw + 6)
            yield Block(tag, "IMPLEMENTED", *ends, cut, stop, mw + 6, mw - 3)
            yield Block(f"{tag}_B", "DENIED", *ends, cut, stop, 9)
        elif mw:
            yield Block(tag, "IMPLEMENTED", *ends, start, stop, mw)
