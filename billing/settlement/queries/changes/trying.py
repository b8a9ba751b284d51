"""What a tariff version would have made of the last settled month. Both sides settle today's inputs, in memory."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from billing.settlement.models import Run, ServiceResult
from billing.settlement.queries.checks import find_problems
from billing.settlement.queries.freezing import Frozen, WhatIf, freeze
from billing.settlement.queries.inputs import Inputs
from customers.models import Customer
from customers.values.months import Month
from tariffs.engine.accounts import close_accounts
from tariffs.engine.pool import Stake, share_pool
from tariffs.engine.settle import pool_stakes, settle_services
from tariffs.models import Tariff, TariffVersion

# A page waits for it.
MAX_RESOURCES = 3_000
CUSTOMERS_AT_ONCE = 50


@dataclass
class Figures:
    """Hourly amounts, account cash-outs and pool credits: all that a tariff's rules can move."""

    cents: Counter[int] = field(default_factory=Counter)  # by customer
    penalty_cents: int = 0
    banked_kwh: int = 0

    @property
    def total_cents(self) -> int:
        return self.cents.total()


class Mover(NamedTuple):
    customer: Customer
    before_cents: int
    after_cents: int
    moved_cents: int


@dataclass(frozen=True)
class Tried:
    month: Month
    why_not: str = ""
    before: Figures = field(default_factory=Figures)
    after: Figures = field(default_factory=Figures)

    @property
    def moved_cents(self) -> int:
        return self.after.total_cents - self.before.total_cents

    @property
    def moved_penalty_cents(self) -> int:
        return self.after.penalty_cents - self.before.penalty_cents

    @property
    def moved_kwh(self) -> int:
        return self.after.banked_kwh - self.before.banked_kwh

    @property
    def moved_ids(self) -> list[int]:
        """The largest difference first."""
        moves = {pk: abs(self.after.cents[pk] - cents) for pk, cents in self.before.cents.items()}
        return sorted((pk for pk in moves if moves[pk]), key=lambda pk: (-moves[pk], pk))

    def movers(self, most: int = 8) -> list[Mover]:
        named, was, now = Customer.objects.in_bulk(ids := self.moved_ids[:most]), self.before.cents, self.after.cents
        return [Mover(named[pk], was[pk], now[pk], now[pk] - was[pk]) for pk in ids]


def try_version(tariff: Tariff, version: TariffVersion) -> Tried | None:
    """With `version` in place of the tariff's own. None if no month has been settled under the tariff."""
    runs = Run.settled().defer("warnings")
    if not (run := next((run for run in runs if ServiceResult.objects.filter(run=run, tariff=tariff).exists()), None)):
        return None
    if (count := run.services.count()) > MAX_RESOURCES:
        return Tried(run.month, f"It has {count:,} resources, and this page settles at most {MAX_RESOURCES:,}.")
    sides = [freeze(run.provider, run.month, what_if=each) for each in (None, WhatIf(versions={tariff.code: version}))]
    if problems := find_problems(sides[0]) or find_problems(sides[1]):
        return Tried(run.month, str(problems[0]))
    return Tried(run.month, "", *map(_settle, sides))


def _settle(frozen: Frozen) -> Figures:
    figures, stakes, waiting = Figures(), dict[str, Stake](), iter(frozen.customers)
    ids = {customer.code: customer.id for customer in frozen.customers}
    while customers := list(islice(waiting, CUSTOMERS_AT_ONCE)):
        held = [(customer.code, resource) for customer in customers for resource in customer.resources]
        inputs = Inputs(frozen.manifest, [resource for _, resource in held])
        services = [inputs.service(code, one, terms)[0] for code, one in held for terms in one.hourly_services]
        results = settle_services(services, {}, frozen.manifest.offset_waives)
        for result in results:
            figures.cents[ids[result.service.customer]] += int(result.hours.amount_cents.sum())
            figures.penalty_cents += int(result.hours.penalty_cents.sum())
        openings = {(code, one.code, name): kwh for code, one in held for name, kwh in one.openings_kwh.items()}
        for account in close_accounts(results, openings, cash_out=True):
            figures.cents[ids[account.customer]] += account.amount_cents
            figures.banked_kwh += account.banked_kwh
        stakes |= pool_stakes(results)
    for code, credit_cents in share_pool(stakes, frozen.manifest.hour_count).credit_cents.items():
        figures.cents[ids[code]] += int(credit_cents.sum())
    return figures
