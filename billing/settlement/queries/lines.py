"""A customer's draft lines, summed from its settled hours and accounts."""

from typing import Any

import numpy as np

from billing.settlement.models import Line, PeakClass
from customers.values.units import show_percent, show_price
from tariffs.engine.accounts import ClosedAccount
from tariffs.engine.rates import DIRECTIONS, HourlyRate
from tariffs.engine.settle import Settled

OUTCOMES = {"cash": "", "account": ", to the account", "energy": ", settled in energy", "lost": ", lost to the system"}


def name_portion(portion: str) -> str:
    return f"Band {portion.removeprefix('band')}" if portion.startswith("band") else portion.capitalize()


def hourly_lines(results: list[Settled], **owner: Any) -> list[Line]:
    """The lines of one customer's resource on one tariff: by portion and direction, then its waiver."""
    lines: dict[tuple[str, str, str], Line] = {}
    clauses: dict[tuple[str, str, str], set[str]] = {}
    for result in results:
        hours = result.hours
        for portion, rates in result.card.items():
            kwh = hours[f"{portion}_kwh"]
            figures = np.stack([kwh, hours[f"{portion}_cents"], hours[f"{portion}_penalty_cents"]])
            for direction, chosen in zip(DIRECTIONS, (kwh < 0, kwh > 0), strict=True):
                if not (hour_count := int(np.count_nonzero(chosen))):
                    continue
                rate = rates[direction]
                key = (portion, direction, rate.settle)
                sums = (figures @ chosen).tolist()
                if line := lines.get(key):
                    hour_count += line.hour_count or 0
                    sums = [sums[0] + line.kwh, sums[1] + line.amount_cents, sums[2] + line.penalty_cents]
                clauses.setdefault(key, set()).update(_clauses_used(rate, chosen))
                lines[key] = Line(
                    kind=Line.Kind.ENERGY,
                    item=portion,
                    direction=direction,
                    settle=rate.settle,
                    description=f"{name_portion(portion)}, {direction}{OUTCOMES[rate.settle]}",
                    clause="; ".join(sorted(clauses[key])),
                    hour_count=hour_count,
                    kwh=sums[0],
                    amount_cents=sums[1],
                    penalty_cents=sums[2],
                    **owner,
                )
    return [*lines.values(), *_waiver_lines(results, owner)]


def account_line(account: ClosedAccount, **owner: Any) -> Line:
    terms = f"{show_percent(account.percent_bp or 0)} of the {show_price(account.price or 0)} average"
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


def _clauses_used(rate: HourlyRate, chosen: Any) -> set[str]:
    if rate.negative_price_clause is None:
        return {rate.clause}
    negative = rate.price[chosen] < 0
    used = {rate.negative_price_clause} if negative.any() else set()
    return used if negative.all() else used | {rate.clause}


def _waiver_lines(results: list[Settled], owner: dict[str, Any]) -> list[Line]:
    waived_cents = np.sum([result.hours["waived_cents"] for result in results], axis=0)
    if not (cents := int(waived_cents.sum())):
        return []
    return [
        Line(
            kind=Line.Kind.WAIVER,
            description="Penalty waived: load and generation offset",
            clause=results[0].market.definition.offset_clause or "",
            hour_count=int(np.count_nonzero(waived_cents)),
            amount_cents=-cents,
            penalty_cents=-cents,
            **owner,
        )
    ]
