"""The effect of late interest and of a write-off."""

from collections import Counter
from collections.abc import Iterable
from datetime import date

from billing.invoices.models import Invoice
from billing.invoices.queries.effects.beneath import find_out_of_date
from billing.invoices.queries.effects.effect import Bill, Effect, GivenUp
from billing.receivables.models import ItemKind, Key, WriteOffRequest
from billing.receivables.queries.accruals import Accrual, work_out_interest
from billing.receivables.queries.balances import AccountItem
from billing.receivables.queries.matching import Matcher
from customers.values.dates import show_day


def late_interest_effect(accrual: Accrual) -> Effect:
    item = accrual.item
    about = f"On {item}, through {show_day(accrual.through_date)}"
    bill = Bill(item.customer_id, Invoice.Kind.LATE_INTEREST, None, accrual.due_cents, about=about)
    beneath = find_out_of_date(_months_of([item]), so=f"the amount of {item} may be wrong")
    return Effect([bill], out_of_date=beneath)


class WriteOffPlan:
    """What a write-off would be set against. Its applications lack only the write-off's id."""

    def __init__(self, request: WriteOffRequest, day: date) -> None:
        self.matcher, self.day = Matcher([request.customer_id], day), day
        cents = -request.amount_cents
        item = AccountItem(Key(ItemKind.WRITE_OFF, 0), request.customer_id, "", "", day, day, cents, cents)
        if request.item:
            self.matcher.match(item, self.matcher.items[request.item])
        self.matcher.spread(item)

    def effect(self) -> Effect:
        debts: Counter[Key] = Counter()
        for application in self.matcher.applications:
            debts[application.debit] += application.amount_cents
        accruals, given_up = work_out_interest(debts, self.day), []
        for key, cents in debts.items():
            item, accrual = self.matcher.items[key], accruals.get(key)
            interest_cents = (
                None if accrual and accrual.missing_quarter else max(accrual.due_cents, 0) if accrual else 0
            )
            later = item.open_cents and interest_cents != 0
            about = "Its interest can be charged only until the rest of it is paid." if later else ""
            given_up.append(GivenUp(item.customer_id, str(item), cents, interest_cents, about))
        months = _months_of(self.matcher.items[key] for key in debts)
        return Effect(given_up=given_up, out_of_date=find_out_of_date(months, so="this debt may be wrong"))


def _months_of(items: Iterable[AccountItem]) -> list[str | None]:
    return list(Invoice.objects.filter(pk__in=[item.invoice_id or 0 for item in items]).values_list("month", flat=True))
