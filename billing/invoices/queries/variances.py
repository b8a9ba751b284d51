"""Variances: what a month's run and the amounts billed elsewhere differ by. Only a resettlement bills them."""

from collections import Counter
from collections.abc import Collection
from datetime import datetime
from functools import cached_property

from django.db.models import Max, Sum

from billing.invoices.models import Charge, ElsewhereCorrection, InvoiceLine
from billing.invoices.queries.documents.items import Item
from billing.invoices.queries.pending import Pending
from billing.invoices.queries.reckonings import elsewhere_cents
from billing.settlement.models import Run
from customers.values.months import Month


class VarianceLines:
    """The line that carries a customer's variances. Reads each month once, and only if one needs it."""

    def __init__(self) -> None:
        self._elsewhere: dict[str, Counter[int]] = {}

    def items_of(self, pending: Pending) -> list[Item]:
        month, pk = pending.month, pending.customer_id
        cents = sum(charge.amount_cents for charge in pending.charges if charge.kind == Charge.Kind.VARIANCE)
        if not cents:
            return []
        if previous_cents := self._billed.get((pk, month)):
            text = "Correction of the difference from the amount billed at the time"
        else:
            if month not in self._elsewhere:
                self._elsewhere[month] = elsewhere_cents(month)
            text = "The month as first recalculated, less the amount billed at the time"
            previous_cents = self._elsewhere[month][pk]
        run_id = pending.charges[-1].run_id
        return [Item(InvoiceLine.Kind.ELSEWHERE, text, cents, month, run_id, previous_cents=previous_cents)]

    @cached_property
    def _billed(self) -> dict[tuple[int, Month], int]:
        billed = Charge.objects.filter(kind=Charge.Kind.VARIANCE, billed__isnull=False).order_by()
        sums = billed.values_list("customer", "month").annotate(Sum("amount_cents"))
        return {(pk, month): int(cents) for pk, month, cents in sums}


def variance_cents(run: Run) -> Counter[int]:
    """By customer: what arose while this was its month's latest issued run."""
    sums = run.charges.filter(kind=Charge.Kind.VARIANCE).order_by().values_list("customer")
    return Counter({pk: int(cents) for pk, cents in sums.annotate(Sum("amount_cents"))})


def reopened_months(months: Collection[Month]) -> dict[Month, datetime]:
    """Months whose resettlement rests on a total that has been corrected since, each with when it last was."""
    waiting = ElsewhereCorrection.objects.filter(month__in=months, variance__billed=None)
    reopening = waiting.filter(variance__run__supersedes__isnull=False, variance__run__issue__superseded_by=None)
    if not (rows := list(reopening.order_by().values_list("month", "customer").annotate(Max("corrected_at")))):
        return {}
    # A correction that was taken back leaves nothing to bill.
    pending = Charge.objects.filter(month__in={month for month, _, _ in rows}, billed=None).order_by()
    sums = pending.values_list("month", "customer").annotate(Sum("amount_cents"))
    owing = {(month, pk) for month, pk, cents in sums if cents}
    return {month: at for month, pk, at in sorted(rows, key=lambda row: row[2]) if (month, pk) in owing}
