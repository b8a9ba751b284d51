"""A run's totals by customer, beside those of other runs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from billing.settlement.models import IssuedRun, Run
from customers.models import Customer
from customers.values.months import FIRST_YEAR


class Subtotals(NamedTuple):
    hourly_cents: int
    accounts_cents: int
    credits_cents: int
    adjustments_cents: int
    total_cents: int
    penalty_cents: int
    estimated_hours: int

    @classmethod
    def summed(cls, rows: list["Subtotals"]) -> "Subtotals":
        return cls(*(sum(row[column] for row in rows) for column in range(len(cls._fields))))


@dataclass(frozen=True)
class CustomerTotals:
    """The subtotals are None where the customer is not in that run."""

    customer_id: int
    code: str
    name: str
    now: Subtotals | None
    before: Subtotals | None
    last_month: Subtotals | None

    @property
    def total_cents(self) -> int:
        return self.now.total_cents if self.now else 0

    @property
    def moved_cents(self) -> int:
        return self.moved("total_cents")

    @property
    def month_change_cents(self) -> int:
        return self.total_cents - (self.last_month.total_cents if self.last_month else 0)

    @property
    def moved_parts(self) -> list[tuple[str, int]]:
        return [(label, self.moved(name)) for name, label in PARTS.items() if self.moved(name)]

    @property
    def only_pool_moved(self) -> bool:
        return [name for name in PARTS if self.moved(name)] == ["credits_cents"]

    def moved(self, name: str) -> int:
        return int(getattr(self.now, name, 0) - getattr(self.before, name, 0))


PARTS = {
    "hourly_cents": "Hourly",
    "accounts_cents": "Accounts",
    "credits_cents": "Pool credit",
    "adjustments_cents": "Adjustments",
}
ORDERS: dict[str, Callable[[CustomerTotals], int]] = {
    "total": lambda row: -abs(row.total_cents),
    "month": lambda row: -abs(row.month_change_cents),
    "run": lambda row: -abs(row.moved_cents),
    "customer": lambda row: 0,  # the rows come in this order
}


def read_totals(run: Run, before: Run | None = None, last_month: Run | None = None) -> list[CustomerTotals]:
    """In order of code, every customer that is in any of the runs."""
    sides = [_read_figures(side) if side else {} for side in (run, before, last_month)]
    return [
        CustomerTotals(pk, code, name, *(side.get(pk) for side in sides))
        for pk, code, name in Customer.objects.values_list("pk", "code", "name")
        if any(pk in side for side in sides)
    ]


def sum_totals(rows: list[CustomerTotals]) -> CustomerTotals:
    sides = [[row.now for row in rows], [row.before for row in rows], [row.last_month for row in rows]]
    return CustomerTotals(0, "", "", *(Subtotals.summed(list(filter(None, side))) for side in sides))


def find_earlier_run(run: Run) -> Run | None:
    """What a run is compared with: the run that it rebills, or else the month's previous one."""
    settled = Run.settled().filter(month=run.month)
    if run.baseline:
        return run.baseline if run.baseline.state == Run.State.FINISHED else None
    if run.through_date or run.is_baseline:
        return None
    if run.kind == Run.Kind.WHAT_IF:
        return settled.filter(number__lt=run.number).first() or settled.last()
    return run.supersedes or settled.filter(number__lt=run.number).first()


def find_last_months_run(run: Run) -> Run | None:
    """The one that was issued, or else the newest."""
    if run.kind != Run.Kind.MONTH_END or run.month == f"{FIRST_YEAR}-01":
        return None
    month = run.month.plus(-1)
    if issue := IssuedRun.latest_of(month):
        return issue.run
    return Run.settled().filter(month=month).first()


def _read_figures(run: Run) -> dict[int, Subtotals]:
    return {row[0]: Subtotals(*row[1:]) for row in run.drafts.values_list("customer", *Subtotals._fields)}
