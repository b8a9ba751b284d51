"""Whether an amount is invoiced, fed or internal. A customer's month stays as it was first billed.

So a credit reaches the books that hold what it corrects, and a switch neither hides a bill nor makes one.
"""

from collections.abc import Collection, Iterable
from typing import Any

from django.db.models import F, Q, QuerySet, Value
from django.db.models.functions import Coalesce, NullIf

from billing.invoices.models import BilledElsewhere, Charge, Invoice
from billing.settlement.models import AccountResult, EnergyAccount, Run
from customers.models import Billing, Customer, Provider
from customers.values.months import Month

# As each reads after "is" or "was".
WORDS: dict[str, str] = {
    Billing.INVOICED: "invoiced",
    Billing.FED: "fed to your billing system",
    Billing.INTERNAL: "internal",
}


class Treatments:
    """Of some months, for one customer or all, as stored now, in two queries."""

    def __init__(self, months: Collection[str], customer_id: int | None = None) -> None:
        customers = Customer.objects.filter(pk=customer_id) if customer_id else Customer.objects.all()
        self.now = {pk: Billing(name) for pk, name in customers.order_by().values_list("pk", _billed_as())}
        self._kept: dict[tuple[int, str], Billing] = {}
        departures = _departures(months, customer_id) if months else []
        for pk, month, name, is_on_document in sorted(departures, key=lambda row: row[::-1]):
            if pk in self.now:
                self._kept[pk, month] = Billing(name) if is_on_document else _carried_over(Billing(name), self.now[pk])

    def of(self, customer_id: int, month: str | None) -> Billing:
        return self._kept.get((customer_id, month or ""), self.now[customer_id])

    def explain(self, customer_id: int, month: Month) -> str:
        """Empty unless the customer has been switched since."""
        return explain_switch(month, self.of(customer_id, month), self.now[customer_id])


def explain_switch(month: Month, kept: str, now: str) -> str:
    return "" if kept == now else f"The customer is now {WORDS[now]}, but {month.label} stays {WORDS[kept]}."


def name_documents(billings: Iterable[str]) -> str:
    """The one word, in the singular, that is true of documents billed in these ways."""
    invoiced = {billing == Billing.INVOICED for billing in billings}
    return "document" if len(invoiced) > 1 else "statement" if False in invoiced else "invoice"


def month_billings(provider: Provider, month: str) -> dict[int, Billing]:
    """For every customer: how the month was billed, or would be if it were issued now."""
    treatments = Treatments([month])
    return {pk: treatments.of(pk, month) for pk in treatments.now}


def not_invoiced(run: Run) -> dict[str, str]:
    """The fed and internal customers that issuing the run could bill, by id, as an approval stores them."""
    treatments = Treatments([run.month])
    others = {pk: billing for pk in treatments.now if (billing := treatments.of(pk, run.month)) != Billing.INVOICED}
    if not others:
        return {}
    billed = (model.objects.filter(month=run.month) for model in (Charge, BilledElsewhere))
    first, *rest = (rows.order_by().values_list("customer", flat=True) for rows in (run.drafts.all(), *billed))
    return {str(pk): others[pk].value for pk in sorted(others.keys() & set(first.union(*rest)))}


def closing_billing(account: EnergyAccount) -> Billing:
    """A balance that was left while its customer was internal is cashed out as internal, and no other is."""
    results = AccountResult.objects.filter(
        run__issue__isnull=False, customer=account.customer_id, resource=account.resource_id
    )
    months = list(results.order_by("-run__month").values_list("run__month", flat=True)[:1])
    treatments, pk = Treatments(months, account.customer_id), account.customer_id
    return _carried_over(treatments.of(pk, months[0] if months else None), treatments.now[pk])


def _carried_over(was: Billing, now: Billing) -> Billing:
    """An amount that is on no document yet may move between invoice and feed, but not into or out of internal."""
    return was if Billing.INTERNAL in (was, now) else now


def _billed_as(path: str = "") -> Coalesce:
    return Coalesce(NullIf(f"{path}billing", Value("")), "provider__default_billing")


def _departures(months: Collection[str], customer_id: int | None) -> list[tuple[int, str, str, bool]]:
    """Each customer and month that was charged otherwise than the customer is billed now. Mostly there is none."""

    def differing(rows: QuerySet[Any], billing: str, *, is_on_document: bool) -> QuerySet[Any, Any]:
        own = rows.filter(Q(customer=customer_id) if customer_id else Q(), month__in=months).order_by()
        own = own.annotate(was=F(billing), fixed=Value(is_on_document)).exclude(was=_billed_as("customer__"))
        return own.values_list("customer", "month", "was", "fixed")

    # Nobody has approved a variance, so it says nothing of how its month is billed.
    approved = Charge.objects.exclude(kind=Charge.Kind.VARIANCE)
    carried = differing(approved.filter(billed__isnull=False), "billed__invoice__billing", is_on_document=True)
    return list(
        carried.union(
            differing(approved.filter(billed=None), "billing", is_on_document=False),
            differing(Invoice.objects.filter(kind=Invoice.Kind.ALLOCATION), "billing", is_on_document=True),
            differing(BilledElsewhere.objects.filter(billing=Billing.INTERNAL), "billing", is_on_document=False),
        )
    )
