"""Adjustments and instalments that are not billed exactly once."""

import hashlib
from collections.abc import Iterator

from pydantic import BaseModel

from billing.settlement.models import Adjustment, IssuedRun
from billing.settlement.queries.events.effects import issued_months
from billing.settlement.queries.ledger import first_unissued_month
from billing.settlement.queries.turns import next_month, skipped_months
from customers.models import Provider
from customers.values.months import Month
from customers.values.units import show_money


class ListedInstalment(BaseModel):
    """Runs store these as JSON, so a new key needs a default."""

    adjustment_id: int
    title: str
    month: str
    due_cents: int
    billed_cents: int | None = None  # None if the month will never be issued
    fingerprint: str

    def __str__(self) -> str:
        return f"{self.title}: {self.why}"

    @property
    def is_stranded(self) -> bool:
        return self.billed_cents is None

    @property
    def why(self) -> str:
        label, due = Month(self.month).label, show_money(self.due_cents)
        if self.billed_cents is None:
            return f"{due} falls in {label}, which is not invoiced from Deadband, so it is never billed."
        return (
            f"{label} was issued with {show_money(self.billed_cents)} of it, where {due} is now due. "
            "The rest is billed twice until that month is resettled."
        )


class Calendar:
    """Which months' invoices are still to come. Until the provider has a first month, `in_hand` may become it."""

    def __init__(self, provider: Provider, in_hand: Month | None = None) -> None:
        self.issued = issued_months()
        self.open_month = first_unissued_month(provider)
        if self.open_month is None and in_hand:
            self.open_month = min(next_month(provider) or in_hand, in_hand)
        # Once the go-live month claims a skipped month, it is issued late.
        self._billable = {*self.issued, *(skipped_months(provider) if provider.go_live_month else ())}

    def stranded_months(self, adjustment: Adjustment) -> list[Month]:
        """Those of its months that have been passed over."""
        earlier = min(adjustment.instalments, (self.open_month or adjustment.month).since(adjustment.month))
        return [month for month in map(adjustment.month.plus, range(earlier)) if month not in self._billable]


def read_carried() -> dict[tuple[int, Month], Month]:
    """By adjustment id and month, the later month that bills that instalment instead."""
    rows = Adjustment.objects.exclude(stands_for=None).values_list("stands_for", "stands_for_month", "month")
    return {(pk, Month(str(month))): billed_in for pk, month, billed_in in rows if pk}


def list_stranded(provider: Provider, in_hand: Month | None = None) -> list[ListedInstalment]:
    calendar = Calendar(provider, in_hand)
    if calendar.open_month is None:
        return []
    early = list(Adjustment.objects.filter(month__lt=calendar.open_month).select_related("customer", "tariff"))
    carried = read_carried() if early else {}
    return [
        _describe(adjustment, month)
        for adjustment in sorted(early, key=lambda adjustment: (adjustment.month, adjustment.pk))
        for month in calendar.stranded_months(adjustment)
        if adjustment.cents_in(month) and (adjustment.pk, month) not in carried
    ]


def list_repeated(month: Month) -> Iterator[ListedInstalment]:
    """Of the month's adjustments, those that were moved, spread or entered anew since another month billed them."""
    stored = {one.pk: one for one in Adjustment.objects.select_related("customer", "tariff")}
    due = {pk: one for pk, one in stored.items() if one.cents_in(month)}
    alike = {_identify(one, month): one for one in due.values()}
    others = IssuedRun.objects.filter(superseded_by=None).exclude(month=month).select_related("run__inputs")
    for issue in others if due else ():
        for billed in issue.run.manifest.adjustments:
            adjustment = due.get(billed.id)
            if billed.id not in stored:
                key = billed.kind, billed.customer_id, billed.tariff, billed.amount_cents
                restored = key in alike and any(_identify(one, issue.month) == key for one in stored.values())
                adjustment = None if restored else alike.get(key)
            if adjustment and abs(billed.amount_cents) > abs(adjustment.cents_in(issue.month) or 0):
                yield _describe(adjustment, issue.month, billed.amount_cents)


def _identify(adjustment: Adjustment, month: Month) -> tuple[object, ...]:
    tariff = adjustment.tariff.code if adjustment.tariff else None
    return adjustment.kind, adjustment.customer_id, tariff, adjustment.cents_in(month)


def _describe(adjustment: Adjustment, month: Month, billed_cents: int | None = None) -> ListedInstalment:
    due_cents, count = adjustment.cents_in(month) or 0, adjustment.instalments
    title = f"{adjustment.get_kind_display()} for {adjustment.customer or f'the customers on {adjustment.tariff}'}"
    if adjustment.note:
        title += f", “{adjustment.note}”"
    if count > 1 and billed_cents is None:
        title += f", instalment {month.since(adjustment.month) + 1} of {count}"
    subject = f"{adjustment.pk} {month} {adjustment.customer_id} {adjustment.tariff_id} {due_cents} {billed_cents}"
    return ListedInstalment(
        adjustment_id=adjustment.pk,
        title=title,
        month=month,
        due_cents=due_cents,
        billed_cents=billed_cents,
        fingerprint=hashlib.sha256(f"adjustment {subject}".encode()).hexdigest(),
    )
