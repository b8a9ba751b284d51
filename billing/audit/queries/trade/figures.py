"""What a line counts as. Its dollars divide exactly as the journal divides them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from billing.audit.queries.postings import ENERGY_PURPOSES, TRADES
from billing.settlement.models.line_kinds import TREATMENTS
from billing.settlement.queries.lines import NO_CREDIT

IN_KIND = ("account", "energy")
UNPAID = ("lost", NO_CREDIT)


class Lines(NamedTuple):
    """Lines that count alike, added up."""

    kind: str
    direction: str
    settle: str
    kwh: int  # with the deviation's sign
    amount_cents: int
    penalty_cents: int


@dataclass
class Figures:
    """From the provider's side. Each is positive in its usual direction: bought is what the provider pays."""

    sold_kwh: int = 0
    sold_cents: int = 0
    bought_kwh: int = 0
    bought_cents: int = 0
    penalty_cents: int = 0
    credited_cents: int = 0
    other_cents: int = 0
    # Parts of the sold and bought above.
    cash_out_sold_kwh: int = 0
    cash_out_sold_cents: int = 0
    cash_out_bought_kwh: int = 0
    cash_out_bought_cents: int = 0
    # Energy that moved for no money.
    supplied_in_kind_kwh: int = 0
    received_in_kind_kwh: int = 0
    unpaid_kwh: int = 0
    # Parts of the net that no document here carries.
    elsewhere_cents: int = 0
    waiting_cents: int = 0

    def __bool__(self) -> bool:
        return any(vars(self).values())

    @classmethod
    def total(cls, parts: Iterable["Figures"]) -> Self:
        return cls(*map(sum, zip(*(vars(part).values() for part in parts), strict=True)))

    @property
    def has_lines(self) -> bool:
        """Whether it holds more than the amounts that reconcile it to the documents."""
        return bool(replace(self, elsewhere_cents=0, waiting_cents=0))

    @property
    def net_cents(self) -> int:
        return self.sold_cents - self.bought_cents + self.penalty_cents - self.credited_cents + self.other_cents

    @property
    def billed_cents(self) -> int:
        return self.net_cents - self.elsewhere_cents - self.waiting_cents

    def count(self, lines: Lines) -> None:
        purpose, cents = TREATMENTS[lines.kind].account, lines.amount_cents - lines.penalty_cents
        self.penalty_cents += lines.penalty_cents
        if purpose in ENERGY_PURPOSES and lines.direction in TRADES:
            count_energy = self._count_sale if TRADES[lines.direction] == "sold" else self._count_purchase
            count_energy(lines, cents, is_cash_out=purpose == "cash_out")
        elif purpose == "penalty":
            self.penalty_cents += cents
        elif purpose == "pool":
            self.credited_cents -= cents
        else:
            self.other_cents += cents

    def _count_sale(self, lines: Lines, cents: int, *, is_cash_out: bool) -> None:
        self.sold_cents += cents
        if lines.settle in IN_KIND:
            self.supplied_in_kind_kwh -= lines.kwh
        else:
            self.sold_kwh -= lines.kwh
        if is_cash_out:
            self.cash_out_sold_kwh -= lines.kwh
            self.cash_out_sold_cents += cents

    def _count_purchase(self, lines: Lines, cents: int, *, is_cash_out: bool) -> None:
        self.bought_cents -= cents
        if lines.settle in IN_KIND:
            self.received_in_kind_kwh += lines.kwh
        elif lines.settle in UNPAID:
            self.unpaid_kwh += lines.kwh
        else:
            self.bought_kwh += lines.kwh
        if is_cash_out:
            self.cash_out_bought_kwh += lines.kwh
            self.cash_out_bought_cents -= cents
