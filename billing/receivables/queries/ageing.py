"""Who owes what, by how late it is."""

from bisect import bisect_left
from dataclasses import dataclass, field
from datetime import date

from billing.receivables.queries.balances import AccountItem, account_items, overdue_items
from billing.receivables.queries.set_aside import SetAside, read_set_aside
from customers.models import Customer

LAST_DAYS = (0, 30, 60, 90)
BUCKETS = ("Not yet due", "1–30 days", "31–60 days", "61–90 days", "Over 90 days")
HEADINGS = (*BUCKETS, "Disputed", "In escrow", "Credits", "Balance")


@dataclass
class AgeingRow:
    """Each open cent is in one column. `disputed_cents` leaves out what is in escrow."""

    customer: Customer | None
    bucket_cents: list[int] = field(default_factory=lambda: [0] * len(BUCKETS))
    disputed_cents: int = 0
    escrow_cents: int = 0
    credit_cents: int = 0

    @property
    def figures(self) -> list[int]:
        """Under HEADINGS."""
        parts = [*self.bucket_cents, self.disputed_cents, self.escrow_cents, self.credit_cents]
        return [*parts, sum(parts)]

    @property
    def balance_cents(self) -> int:
        return self.figures[-1]

    @property
    def overdue_cents(self) -> int:
        return sum(self.bucket_cents[1:])

    def add(self, item: AccountItem, aside: SetAside, as_of: date) -> None:
        if item.open_cents < 0:
            self.credit_cents += item.open_cents
            return
        self.bucket_cents[bisect_left(LAST_DAYS, (as_of - item.due_date).days)] += (
            item.open_cents - aside.disputed_cents
        )
        self.disputed_cents += aside.disputed_cents - aside.escrow_cents
        self.escrow_cents += aside.escrow_cents


@dataclass(frozen=True)
class Ageing:
    as_of: date
    rows: list[AgeingRow]  # of customers with anything open, the most overdue first
    total: AgeingRow


def build_ageing(as_of: date, customer_ids: list[int] | None = None) -> Ageing:
    items, set_aside = account_items(customer_ids, as_of=as_of), read_set_aside(as_of)
    customers = Customer.objects.in_bulk({item.customer_id for item in items})
    rows, total = {pk: AgeingRow(customer) for pk, customer in customers.items()}, AgeingRow(None)
    for item in items:
        for row in (rows[item.customer_id], total):
            row.add(item, set_aside.get(item.key, SetAside()).within(item), as_of)
    order = sorted(rows, key=lambda pk: (-rows[pk].overdue_cents, customers[pk].code))
    return Ageing(as_of, [rows[pk] for pk in order], total)


def list_overdue_cents(today: date) -> list[int]:
    """What is overdue, and not disputed, of each invoice that has any."""
    set_aside = read_set_aside(today)
    amounts = [
        item.open_cents - set_aside.get(item.key, SetAside()).within(item).disputed_cents
        for item in overdue_items(today)
    ]
    return [cents for cents in amounts if cents]
