"""Choosing what a payment, credit or write-off is set against. Use it under the provider's lock."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date

from billing.receivables.balances import AccountItem, account_items
from billing.receivables.models import Application, InterestCharge, Key
from billing.receivables.set_aside import SetAside, read_set_aside


class Matcher:
    """Holds some customers' open items, and gathers applications until `save`."""

    def __init__(self, customer_ids: Collection[int] | None, today: date) -> None:
        self.items: dict[int, list[AccountItem]] = defaultdict(list)
        for item in account_items(customer_ids):
            self.items[item.customer_id].append(item)
        self.set_aside = read_set_aside(today)
        self.interest_on = {Key("invoice", row.invoice_id): row.item for row in InterestCharge.objects.all()}
        self.applications: list[Application] = []

    def find(self, customer_id: int, key: Key | None) -> AccountItem | None:
        return next((item for item in self.items[customer_id] if item.key == key and item.open_cents), None)

    def add(self, item: AccountItem, *, first: Key | None = None) -> None:
        """Set a new item against the one that it names, and then against the rest."""
        if named := self.find(item.customer_id, first):
            if abs(item.open_cents) < named.open_cents:
                # A part payment goes to interest first.
                for other in self.items[item.customer_id]:
                    if self.interest_on.get(other.key) == named.key:
                        self.match(item, other)
            self.match(item, named)
        self.spread(item)
        self.items[item.customer_id].append(item)

    def spread(self, item: AccountItem, *, disputed_too: bool = True) -> None:
        """Late interest first, then by due date, and disputed amounts last."""
        others = sorted(self.items[item.customer_id], key=lambda other: not other.is_interest)
        for other in others:
            disputed = self.set_aside.get(other.key, SetAside()).within(other).disputed_cents
            self.match(item, other, abs(other.open_cents) - disputed)
        for other in others if disputed_too else ():
            self.match(item, other)

    def match(self, one: AccountItem, other: AccountItem, limit_cents: int | None = None) -> None:
        debit, credit = (one, other) if one.open_cents > 0 else (other, one)
        cents = min(debit.open_cents, -credit.open_cents, debit.open_cents if limit_cents is None else limit_cents)
        if cents > 0:
            debit.open_cents -= cents
            credit.open_cents += cents
            self.applications.append(apply_pair(debit, credit, cents))

    def save(self) -> list[Application]:
        return Application.objects.bulk_create(self.applications, batch_size=1000)


def apply_pair(debit: AccountItem, credit: AccountItem, cents: int) -> Application:
    return Application(
        customer_id=debit.customer_id,
        debit_kind=debit.key.kind,
        debit_id=debit.key.id,
        credit_kind=credit.key.kind,
        credit_id=credit.key.id,
        amount_cents=cents,
        applied_date=max(debit.item_date, credit.item_date),
    )


def undo_applications(applications: Iterable[Application], day: date) -> None:
    Application.objects.bulk_create(
        Application(
            **{name: getattr(row, name) for name in ("debit_kind", "debit_id", "credit_kind", "credit_id")},
            customer_id=row.customer_id,
            amount_cents=-row.amount_cents,
            applied_date=max(day, row.applied_date),
            undoes=row,
        )
        for row in applications
    )
