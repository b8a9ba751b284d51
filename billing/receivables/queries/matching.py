"""Choosing what a payment, credit or write-off is set against. Use it under the provider's lock."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date

from billing.receivables.models import Application, InterestCharge, Key
from billing.receivables.queries.balances import AccountItem, account_items
from billing.receivables.queries.set_aside import read_set_aside


class Matcher:
    """Holds some customers' open items, and gathers unsaved applications."""

    def __init__(self, customer_ids: Collection[int] | None, today: date) -> None:
        self.debits: dict[int, list[AccountItem]] = defaultdict(list)
        self.credits: dict[int, list[AccountItem]] = defaultdict(list)
        self.items: dict[Key, AccountItem] = {}
        for item in sorted(account_items(customer_ids), key=lambda item: not item.is_interest):
            self._keep(item)
        self.set_aside = read_set_aside(today)
        self.interest_on = {Key("invoice", row.invoice_id): row.item for row in InterestCharge.objects.all()}
        self.applications: list[Application] = []

    def add(self, item: AccountItem, *, first: Key | None = None) -> None:
        """Set a new item against the one that it names, and then against the rest."""
        if first and (named := self.items.get(first)):
            self.aim(item, named)
        self.spread(item)
        if item.open_cents:
            self._keep(item)

    def aim(self, item: AccountItem, named: AccountItem) -> None:
        if 0 < -item.open_cents < named.open_cents:
            # A part payment goes to interest first.
            for other in self.debits[item.customer_id]:
                if self.interest_on.get(other.key) == named.key:
                    self.match(item, other)
        self.match(item, named)

    def spread(self, item: AccountItem) -> None:
        """Late interest first, then by due date, and disputed amounts last."""
        others = (self.credits if item.open_cents > 0 else self.debits)[item.customer_id]
        for set_aside in (self.set_aside, {}):
            for other in others:
                if not item.open_cents:
                    return
                if other.open_cents:
                    kept_cents = set_aside[other.key].within(other).disputed_cents if other.key in set_aside else 0
                    self.match(item, other, abs(other.open_cents) - kept_cents)

    def _keep(self, item: AccountItem) -> None:
        self.items[item.key] = item
        (self.debits if item.open_cents > 0 else self.credits)[item.customer_id].append(item)

    def match(self, one: AccountItem, other: AccountItem, limit_cents: int | None = None) -> None:
        debit, credit = (one, other) if one.open_cents > 0 else (other, one)
        cents = min(debit.open_cents, -credit.open_cents, debit.open_cents if limit_cents is None else limit_cents)
        if cents > 0:
            debit.open_cents -= cents
            credit.open_cents += cents
            self.applications.append(apply_pair(debit, credit, cents))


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
