"""Interest on resettlement differences. It goes on the difference's document, but is no part of the difference."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property

from billing.invoices.models import BilledElsewhere, Charge, Invoice, InvoiceLine
from billing.invoices.queries.documents.items import Item
from billing.invoices.queries.pending import Pending
from billing.invoices.queries.time_limit import first_billing
from billing.invoices.queries.treatments import month_billings
from customers.models import Billing, Provider
from tariffs.interest import CLAUSE, Stretch, accrue_interest
from tariffs.models import InterestRate


class DifferenceInterest:
    """From the due date of the customer's first invoice for the month, through one day. Raises MissingRate.

    The provider neither charges nor pays itself interest, so an internal month bears none.
    """

    def __init__(self, provider: Provider, through_date: date) -> None:
        self.provider, self.through_date = provider, through_date
        self._due_dates: dict[str, dict[int | None, date]] = {}
        self._billings: dict[str, dict[int, Billing]] = {}

    def items_of(self, pending: Pending) -> list[Item]:
        """One line for each stretch of one balance and rate."""
        return [
            Item(InvoiceLine.Kind.INTEREST, own.description, own.interest_cents, pending.month, run_id, clause=CLAUSE)
            for run_id, cents in _principals(pending)
            for own in self._accrue(pending.customer_id, pending.month, cents)
        ]

    def cents_of(self, pending: Pending) -> int:
        return sum(self.cents_on(pending.customer_id, pending.month, cents) for _, cents in _principals(pending))

    def cents_on(self, customer_id: int, month: str, difference_cents: int) -> int:
        return sum(stretch.interest_cents for stretch in self._accrue(customer_id, month, difference_cents))

    @cached_property
    def _rates(self) -> dict[str, int]:
        return InterestRate.by_quarter()

    def _accrue(self, customer_id: int, month: str, cents: int) -> list[Stretch]:
        if month not in self._due_dates:
            self._due_dates[month] = self._read_due_dates(month)
            self._billings[month] = month_billings(self.provider, month)
        if self._billings[month][customer_id] == Billing.INTERNAL:
            return []
        due_dates = self._due_dates[month]
        due_date = due_dates.get(customer_id, due_dates[None])
        stretches = accrue_interest(cents, due_date=due_date, through_date=self.through_date, rates=self._rates)
        return stretches if any(stretch.interest_cents for stretch in stretches) else []

    def _read_due_dates(self, month: str) -> dict[int | None, date]:
        """By customer. The month's own, under None, serves one that a resettlement bills for the first time."""
        first = first_billing(self.provider, month)
        assert first is not None
        due_dates: dict[int | None, date] = {None: first.due_date}
        for bills in (BilledElsewhere.objects.all(), Invoice.objects.filter(kind=Invoice.Kind.MONTHLY, replaces=None)):
            due_dates.update(bills.filter(month=month).values_list("customer", "due_date"))
        return due_dates


def _principals(pending: Pending) -> Iterator[tuple[int, int]]:
    """Each run's difference that bears interest. A variance counts with the resettlement that bills it."""
    if not pending.bears_interest:
        return
    variance_cents = 0
    for charge in pending.charges:
        if charge.kind == Charge.Kind.VARIANCE:
            variance_cents += charge.amount_cents
            continue
        if charge.bears_interest:
            yield charge.run_id, charge.amount_cents + variance_cents
        variance_cents = 0
