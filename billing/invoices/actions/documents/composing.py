"""Turning pending charges into documents."""

from collections import defaultdict
from datetime import datetime

from billing.invoices.actions.documents.numbering import Document, issue_documents
from billing.invoices.models import Invoice, RefundMonth
from billing.invoices.queries.accounts.printed import read_balances
from billing.invoices.queries.documents.items import Item, read_run_items, subtract_items
from billing.invoices.queries.documents.reasons import Reasons
from billing.invoices.queries.interest import DifferenceInterest
from billing.invoices.queries.pending import Disposition, Pending, billed_run_id, find_riders
from billing.invoices.queries.variances import VarianceLines
from billing.settlement.models import Run
from customers.access.actors import Actor


def bill_due(actor: Actor, waiting: list[Pending], *, now: datetime) -> list[Invoice]:
    """Those of one month's pending amounts that are neither held nor too small."""
    return bill_pending(actor, [own for own in waiting if own.outcome(actor.provider) == Disposition.DOCUMENT], now=now)


def bill_pending(actor: Actor, due: list[Pending], *, now: datetime) -> list[Invoice]:
    """One document for each, all of one month. A monthly invoice also takes its customer's small differences.

    Call it under the provider's lock. Every difference is billed here, whether at issue, at the release
    of a hold or on a later invoice, so a line that goes with a difference belongs in `_Composer.items_of`.
    """
    if not due:
        return []
    riders, stranded = find_riders(due)
    interest = DifferenceInterest(actor.provider, actor.provider.local_date(now))
    composer = _Composer([*due, *stranded], [rider for own in riders.values() for rider in own], interest)
    documents = [composer.compose(own, riders[own.customer_id]) for own in due]
    return issue_documents(actor, documents + [composer.compose(own, []) for own in stranded], now=now)


class _Composer:
    """Reads each run once, however many documents draw on it."""

    def __init__(self, due: list[Pending], riders: list[Pending], interest: DifferenceInterest) -> None:
        self.interest = interest
        run_ids = {charge.run_id for pending in (*due, *riders) for charge in pending.charges}
        self.runs = Run.objects.in_bulk(run_ids)
        self.runs |= Run.objects.in_bulk({run.supersedes_id for run in self.runs.values() if run.supersedes_id})
        readers: dict[int, set[int]] = defaultdict(set)
        for pending in (*due, *riders):
            for run_id in filter(None, (billed_run_id(pending.charges, self.runs), pending.charges[-1].run_id)):
                readers[run_id].add(pending.customer_id)
        self.items = {pk: read_run_items(self.runs[pk], customer_ids) for pk, customer_ids in readers.items()}
        headed = {pending.charges[-1].run_id for pending in due}
        self.balances = {pk: read_balances(self.runs[pk], readers[pk]) for pk in headed}
        self.estimates = {pk: dict(self.runs[pk].drafts.values_list("customer", "estimated_hours")) for pk in headed}
        self.orders = dict(
            RefundMonth.objects.filter(issued_run__in=run_ids).values_list("issued_run", "order__reference")
        )
        months = {pending.month for pending in due}
        uncancelled = Invoice.objects.filter(month__in=months, kind=Invoice.Kind.MONTHLY, cancellation=None)
        self.originals = {tuple(key): pk for pk, *key in uncancelled.values_list("pk", "customer", "month")}
        self.variances = VarianceLines()
        self.reasons = Reasons([*due, *riders], self.runs)

    def compose(self, own: Pending, riders: list[Pending]) -> Document:
        run_id = own.charges[-1].run_id
        orders = dict.fromkeys(self.orders[one.run_id] for one in own.charges if one.run_id in self.orders)
        notes = [f"Resettled under {' and '.join(orders)}."] if orders else []
        notes += filter(None, map(self.reasons.note_on, (own, *riders)))
        return Document(
            customer_id=own.customer_id,
            kind=Invoice.Kind.MONTHLY if own.is_first_bill else Invoice.Kind.RESETTLEMENT,
            items=[item for pending in (own, *riders) for item in self.items_of(pending)],
            month=own.month,
            run_id=run_id,
            note="\n".join(notes),
            corrects_id=self.originals.get((own.customer_id, own.month)),
            estimated_hours=self.estimates[run_id].get(own.customer_id, 0),
            energy_accounts=self.balances[run_id][own.customer_id],
            charge_ids=[charge.pk for pending in (own, *riders) for charge in pending.charges],
            billing=own.billing,
        )

    def items_of(self, pending: Pending) -> list[Item]:
        run = self.runs[pending.charges[-1].run_id]
        items = self.items[run.pk][pending.customer_id]
        if earlier_id := billed_run_id(pending.charges, self.runs):
            items = subtract_items(items, self.items[earlier_id][pending.customer_id], run)
        items = [*items, *self.variances.items_of(pending)]
        if sum(item.amount_cents for item in items) != pending.amount_cents:
            raise RuntimeError(f"The lines of {run} do not add up to the charges of customer {pending.customer_id}.")
        return [*items, *self.interest.items_of(pending)]
