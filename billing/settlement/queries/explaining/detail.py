"""A customer's hourly detail in a run, for CSV and XLSX files."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from billing.settlement.models import Line, Run
from billing.settlement.queries.explaining.stored import ESTIMATES, StoredService, read_services
from billing.settlement.queries.host.explaining import explain_share
from customers.platform.sheets.blocks import Block, Column, Figures, Texts
from customers.values.months import MonthHours
from customers.values.units import MONEY_PLACES, MWH_PLACES, PRICE_PLACES, RATE_PERCENT_PLACES, Bools, Ints
from tariffs.engine.rates import DIRECTIONS
from tariffs.engine.results import Flag

NOTES = {
    Flag.DIRECTIVE: "directive",
    Flag.INTENTIONAL: "intentional deviation",
    Flag.NO_CREDIT: "no credit when long",
    Flag.TESTING: "in testing",
}
INPUTS = ("scheduled", "actual", "return", "deviation")
HOUR_HEADINGS = ("hour_start", "date", "hour_ending")
DETAIL_HEADINGS = (
    *(*HOUR_HEADINGS, "resource", "tariff", "class", *(f"{name}_mwh" for name in INPUTS), "hour_price"),
    *("item", "direction", "settled", "portion_mwh", "price", "percent", "amount", "penalty", "banked_mwh"),
    *("pool", "weight_mwh", "total_weight_mwh", "clause", "estimated", "events"),
)


@dataclass(frozen=True)
class Detail:
    """Rows under DETAIL_HEADINGS: a service's hours, the pool credits, or the shares of one host charge.

    A row is a portion, a waiver or a share, or else an hour with no deviation. A resource's inputs are on the first
    row of its hour only, so that every energy column can be summed.
    """

    block: Block
    positions: Ints  # each row's hour
    service: StoredService | None = None

    @property
    def opens_hour(self) -> Bools:
        """Of each row, whether it is the first of its hour. A share stands alone."""
        return np.diff(self.positions, prepend=-1) != 0 if self.service else np.ones(self.block.count, np.bool_)

    def take(self, rows: Ints) -> "Detail":
        return Detail(self.block.take(rows), self.positions[rows], self.service)


def read_detail(run: Run, customer_id: int) -> Iterator[Detail]:
    """Every settled hour of each resource, then the pool credits, then the shares of host charges.

    The amounts add up to the draft's total, less its cash-outs and the adjustments that staff entered.
    """
    for service in read_services(run, customer=customer_id):
        yield _service_detail(run, service)
    yield from _pool_detail(run, customer_id)
    yield from _host_detail(run, customer_id)


def label_hours(hours: MonthHours, positions: Ints) -> dict[str, Column]:
    return {name: Texts(labels, positions) for name, labels in zip(HOUR_HEADINGS, _labels(hours), strict=True)}


def describe_hours(run: Run, service: StoredService, positions: Ints) -> dict[str, Column]:
    """The columns that say whose hours these are."""
    return label_hours(run.hours, positions) | {
        "resource": service.result.resource.code,
        "tariff": service.result.tariff.code,
        "class": Texts(("off_peak", "on_peak"), service.card.on_peak[positions].astype(np.int64)),
    }


def mwh(kwh: Ints, given: Bools | None = None) -> Figures:
    return Figures(kwh, MWH_PLACES, given)


def dollars(cents: Ints) -> Figures:
    return Figures(cents, MONEY_PLACES)


def _service_detail(run: Run, service: StoredService) -> Detail:
    hours, served = service.hours, np.arange(service.result.start, service.result.stop)
    items = list(_portions(service, served))
    level = np.setdiff1d(served, np.concatenate([served[:0], *(at for at, _ in items)]), assume_unique=True)
    items.append((level, dict.fromkeys(("amount", "penalty"), dollars(np.zeros_like(level)))))
    if len(waived := served[hours["waived_cents"][served] != 0]):
        clause = run.manifest.tariffs[service.result.tariff.code].definition.offset_clause
        back = dollars(-hours["waived_cents"][waived])
        items.append((waived, {"item": "waiver", "amount": back, "penalty": back, "clause": clause}))
    unsorted = np.concatenate([at for at, _ in items])
    order = np.argsort(unsorted, kind="stable")
    positions = unsorted[order]
    is_first, flags = np.diff(positions, prepend=-1) != 0, hours["flags"][positions]
    block = Block.stack([Block(len(at), columns) for at, columns in items]).take(order)
    block = block.adding(
        **describe_hours(run, service, positions),
        **{f"{name}_mwh": mwh(hours[f"{name}_kwh"][positions], is_first) for name in INPUTS},
        hour_price=Figures(service.price[positions], PRICE_PLACES),
        estimated=_name_flags(flags, ESTIMATES),
        events=_name_flags(flags, NOTES),
    )
    return Detail(block, positions, service)


def _portions(service: StoredService, served: Ints) -> Iterator[tuple[Ints, dict[str, Column]]]:
    """What `portion_at` gives for one hour, for all of them."""
    hours = service.hours
    for name in service.card.portions:
        sides = dict(zip(("short", "long"), hours.sides(name), strict=True))
        for direction in DIRECTIONS:
            if not len(at := served[sides[direction][served]]):
                continue
            rate = service.card.rate(name, direction)
            clauses = rate.clause, rate.negative_price_clause or rate.clause
            columns: dict[str, Column] = {
                "item": name,
                "direction": direction,
                "settled": rate.settle,
                "portion_mwh": mwh(hours[f"{name}_kwh"][at]),
                "percent": Figures(rate.percent_bp[at], RATE_PERCENT_PLACES),
                "amount": dollars(hours[f"{name}_cents"][at]),
                "penalty": dollars(hours[f"{name}_penalty_cents"][at]),
                "banked_mwh": mwh(hours[f"{name}_banked_kwh"][at]),
                "clause": Texts(clauses, (rate.price[at] < 0).astype(np.int64)),
            }
            if rate.price_source not in ("none", "interval"):
                columns["price"] = Figures(rate.price[at], PRICE_PLACES)
            yield at, columns


def _name_flags(flags: Ints, names: dict[Flag, str]) -> Column:
    own = flags & sum(flag.value for flag in names)
    if not own.any():
        return None
    seen, picks = np.unique(own, return_inverse=True)
    return Texts(tuple("; ".join(name for flag, name in names.items() if each & flag.value) for each in seen), picks)


def _pool_detail(run: Run, customer_id: int) -> Iterator[Detail]:
    if credit := run.credits.filter(customer=customer_id).exclude(credit_cents=0).first():
        cents, pool = credit.hours["credit_cents"], run.pool.hours
        at = np.flatnonzero(cents)
        columns: dict[str, Column] = {
            "item": "pool_credit",
            "pool": dollars(pool["pool_cents"][at]),
            "weight_mwh": mwh(credit.hours["weight_kwh"][at]),
            "total_weight_mwh": mwh(pool["total_weight_kwh"][at]),
            "clause": run.lines.get(customer=customer_id, kind=Line.Kind.POOL).clause,
        }
        yield _shares(run, at, cents[at], columns)


def _host_detail(run: Run, customer_id: int) -> Iterator[Detail]:
    """Each is in the first hour of its span. The host's sum stands where a pool would."""
    for line in run.lines.filter(customer=customer_id, kind=Line.Kind.HOST) if run.manifest.host_codes else ():
        spans = explain_share(line).spans
        each = np.arange(len(spans))
        columns: dict[str, Column] = {
            "item": f"host:{line.item}",
            "resource": Texts(tuple(span.resource for span in spans), each),
            "pool": Figures.of([span.host_cents for span in spans], MONEY_PLACES),
            "weight_mwh": Figures.of([span.weight_kwh for span in spans], MWH_PLACES),
            "total_weight_mwh": Figures.of([span.total_weight_kwh for span in spans], MWH_PLACES),
            "clause": line.clause,
            "events": Texts(tuple(f"span of {len(s.hours)} hours" if len(s.hours) > 1 else "" for s in spans), each),
        }
        at, cents = np.array([[span.hours.start, span.amount_cents] for span in spans], np.int64).reshape(-1, 2).T
        yield _shares(run, at, cents, columns)


def _shares(run: Run, at: Ints, cents: Ints, columns: dict[str, Column]) -> Detail:
    money = {"amount": dollars(cents), "penalty": dollars(np.zeros_like(cents))}
    return Detail(Block(len(at), {**label_hours(run.hours, at), **money, **columns}), at)


@lru_cache(maxsize=8)
def _labels(hours: MonthHours) -> tuple[tuple[str, ...], ...]:
    each = range(hours.count)
    return hours.stamps, tuple(stamp[:10] for stamp in hours.stamps), tuple(map(hours.hour_ending, each))
