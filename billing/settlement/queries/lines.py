"""A customer's draft lines, summed from its settled hours and accounts.

The lines that say "to the account" add up to the account's movement.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from billing.settlement.manifest import RunManifest
from billing.settlement.models import Line, PeakClass
from billing.settlement.models.event_kinds import EVENT_KINDS
from customers.platform.bulk import build_record
from customers.values.dates import show_day
from customers.values.units import Bools, Ints, show_percent, show_price
from customers.values.wording import count_of
from tariffs.engine.accounts import ClosedAccount
from tariffs.engine.definition import Definition
from tariffs.engine.rates import DIRECTIONS, Direction, HourlyRate, RateCard
from tariffs.engine.results import PORTIONS, Flag, SettledHours

NO_CREDIT = "no_credit"
OUTCOMES = {
    "cash": "",
    "account": ", to the account",
    "energy": ", settled in energy, to the account",
    "lost": ", lost to the system",
}
# The items of lines that move an account, but are no part of any deviation.
RETURN_ITEM = "return"
PERCENT_ITEMS = {f"{portion}_percent": portion for portion in PORTIONS}
MOVEMENT_ITEMS = frozenset([RETURN_ITEM, *PERCENT_ITEMS])
MAX_NAMED_DAYS = 2


class Rated(NamedTuple):
    """One service's hours, fresh from the engine or stored."""

    hours: SettledHours
    card: RateCard


class Stretch(NamedTuple):
    """The hours of one service that belong to one line."""

    hours: SettledHours
    chosen: Bools
    kwh: Ints
    rate: HourlyRate | None = None


class LineKey(NamedTuple):
    item: str
    direction: Direction
    settle: str


def name_portion(portion: str, *, by_interval: bool = False) -> str:
    if by_interval and portion == "band1":
        return "Uninstructed"
    return f"Band {portion.removeprefix('band')}" if portion.startswith("band") else portion.capitalize()


def split_hours(service: Rated) -> Iterator[tuple[LineKey, Stretch]]:
    """Which line each hour's energy belongs to, in the order of the lines."""
    hours = service.hours
    no_credit = hours.flagged(Flag.NO_CREDIT)
    for portion, rates in service.card.items():
        kwh = hours[f"{portion}_kwh"]
        for direction, chosen in zip(DIRECTIONS, hours.sides(portion), strict=True):
            if not np.count_nonzero(chosen):
                continue
            rate, withheld = rates[direction], None
            if direction == "long" and rate.settle != "lost" and np.count_nonzero(no_credit):
                withheld = chosen & no_credit & (hours[f"{portion}_cents"] == 0)
                chosen &= ~withheld
            if withheld is None or chosen.any():
                yield LineKey(portion, direction, rate.settle), Stretch(hours, chosen, kwh, rate)
            if rate.settle == "energy":
                extra_kwh = (hours[f"{portion}_banked_kwh"] - kwh) * chosen
                if extra_kwh.any():
                    key = LineKey(f"{portion}_percent", direction, "energy")
                    yield key, Stretch(hours, extra_kwh != 0, extra_kwh, rate)
            if withheld is not None and withheld.any():
                yield LineKey(portion, direction, NO_CREDIT), Stretch(hours, withheld, kwh)
    if (return_kwh := hours.arrays.get("return_kwh")) is not None:
        for direction, chosen in _by_direction(return_kwh):
            yield LineKey(RETURN_ITEM, direction, "account"), Stretch(hours, chosen, return_kwh)


def hourly_lines(services: Sequence[Rated], manifest: RunManifest, tariff_code: str, **owner: Any) -> list[Line]:
    """The lines of one customer's resource on one tariff: by portion and direction, then its waiver.

    `owner` gives their keys, by id.
    """
    definition = manifest.tariffs[tariff_code].definition
    by_line: dict[LineKey, list[Stretch]] = defaultdict(list)
    for service in services:
        for key, stretch in split_hours(service):
            by_line[key].append(stretch)
    lines = []
    for key, own in by_line.items():
        description, clauses = _describe(key, own, manifest, definition)
        lines.append(
            build_record(
                Line,
                kind=Line.Kind.ENERGY,
                **key._asdict(),
                description=description,
                clause="; ".join(sorted(clauses)),
                hour_count=sum(int(np.count_nonzero(each.chosen)) for each in own),
                kwh=sum(int(each.kwh.dot(each.chosen)) for each in own),
                amount_cents=_sum(own, f"{key.item}_cents"),
                penalty_cents=_sum(own, f"{key.item}_penalty_cents"),
                **owner,
            )
        )
    return [*lines, *_waiver_lines(services, definition, owner)]


def account_line(account: ClosedAccount, **owner: Any) -> Line:
    terms = f"{show_percent(account.percent_bp or 0)} of the {show_price(account.price or 0)} average"
    if account.percent_bp == 0 and (account.price or 0) < 0:
        terms += ", as short energy earns no credit"
    return Line(
        kind=Line.Kind.ACCOUNT,
        item=account.peak_class,
        direction="long" if account.cashed_out_kwh > 0 else "short",
        settle="cash",
        description=f"Account ({PeakClass(account.peak_class).label.lower()}) cashed out at {terms}",
        clause=account.clause,
        kwh=account.cashed_out_kwh,
        amount_cents=account.amount_cents,
        **owner,
    )


def _by_direction(kwh: Ints) -> list[tuple[Direction, Bools]]:
    return [pair for pair in zip(DIRECTIONS, (kwh < 0, kwh > 0), strict=True) if pair[1].any()]


def _sum(stretches: list[Stretch], name: str) -> int:
    return sum(int(each.hours.arrays[name].dot(each.chosen)) for each in stretches if name in each.hours.arrays)


def _describe(key: LineKey, own: list[Stretch], manifest: RunManifest, definition: Definition) -> tuple[str, set[str]]:
    """A line's words and clauses."""
    if key.item == RETURN_ITEM:
        way = "given back" if key.direction == "long" else "taken"
        return f"Return energy {way}, to the account", {definition.clause_for_event("return_energy") or ""}
    portion = name_portion(PERCENT_ITEMS.get(key.item, key.item), by_interval=bool(definition.by_interval))
    name = f"{portion}, {key.direction}"
    if key.settle == NO_CREDIT:
        causes = dict(_no_credit_causes(own, manifest, definition))
        return f"{name}, no credit: {'; '.join(causes)}", set(causes.values())
    rated = [(each.rate, each.chosen) for each in own if each.rate]
    clauses = {clause for rate, chosen in rated for clause in _clauses_used(rate, chosen)}
    if key.item in PERCENT_ITEMS:
        percents_bp = sorted({bp for rate, chosen in rated for bp in rate.percent_bp[chosen].tolist()})
        return f"{name}, difference at {' and '.join(map(show_percent, percents_bp))}, to the account", clauses
    return f"{name}{OUTCOMES[key.settle]}", clauses


def _no_credit_causes(own: list[Stretch], manifest: RunManifest, definition: Definition) -> Iterator[tuple[str, str]]:
    """Each kind of event that took the credit away, with its days, and its clause."""
    withheld = np.any([each.chosen for each in own], axis=0)
    for kind, clause in definition.no_credit:
        if not clause:
            continue
        if kind == "intentional":
            covered = np.any([each.hours.flagged(Flag.INTENTIONAL) for each in own], axis=0)
        else:
            covered = np.zeros_like(withheld)
            for event in manifest.events:
                covered[event.start : event.stop] |= event.kind == kind
        days = sorted({manifest.hours.local(each).date() for each in np.flatnonzero(withheld & covered).tolist()})
        if days:
            when = " and ".join(map(show_day, days)) if len(days) <= MAX_NAMED_DAYS else count_of(len(days), "day")
            yield f"{EVENT_KINDS[kind].noun} on {when}", clause


def _clauses_used(rate: HourlyRate, chosen: Bools) -> set[str]:
    if rate.negative_price_clause is None:
        return {rate.clause}
    negative_count = np.count_nonzero(chosen & rate.is_negative)
    used = {rate.negative_price_clause} if negative_count else set()
    return used if negative_count == np.count_nonzero(chosen) else used | {rate.clause}


def _waiver_lines(services: Sequence[Rated], definition: Definition, owner: dict[str, Any]) -> list[Line]:
    if not any("waived_cents" in service.hours.arrays for service in services):
        return []
    waived_cents = np.sum([service.hours["waived_cents"] for service in services], axis=0)
    if not (cents := int(waived_cents.sum())):
        return []
    return [
        Line(
            kind=Line.Kind.WAIVER,
            description="Penalty waived: load and generation offset",
            clause=definition.offset_clause or "",
            hour_count=int(np.count_nonzero(waived_cents)),
            amount_cents=-cents,
            penalty_cents=-cents,
            **owner,
        )
    ]
