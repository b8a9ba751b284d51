"""Issuing a run: a month's first invoices, or the differences of a resettlement."""

from collections import Counter
from datetime import datetime

from django.utils import timezone

from billing.invoices.actions.documents.composing import bill_pending
from billing.invoices.actions.pool.reversing import reverse_excess
from billing.invoices.models import Charge, Invoice, RefundMonth
from billing.invoices.queries.approvals import why_not_approved
from billing.invoices.queries.documents.items import read_run_items, subtract_items
from billing.invoices.queries.documents.seals import describe_issued
from billing.invoices.queries.pending import Disposition, list_pending
from billing.invoices.queries.previews import run_totals, why_no_interest
from billing.invoices.queries.reckonings import billed_cents, pending_cents
from billing.invoices.queries.refunds.coverage import bears_interest, covering_month
from billing.settlement.actions.issued_runs import record_issue
from billing.settlement.models import Run
from billing.settlement.queries.runs import why_not_issuable
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused, refuse_for
from customers.models import Customer
from customers.platform.activity import log
from customers.values.months import Month
from customers.values.wording import count_of


def why_not_ready(run: Run, *, now: datetime | None = None) -> str | None:
    """What stops `issue_run`, approval included."""
    return why_not_issuable(run) or why_not_approved(run, now=now) or why_no_interest(run, now=now)


def issue_run(actor: Actor, run: Run, *, now: datetime | None = None) -> list[Invoice]:
    """Issue an approved run, and return the documents that went out. PDFs and mail follow on the workers.

    It is one transaction. Documents that reverse a pool allocation come after the month's own.
    """
    actor.require(Right.ISSUE)
    now = now or timezone.now()
    with provider_lock(actor.provider):
        refuse_for(why_not_ready(run, now=now))
        record_issue(actor, run, now=now)
        Charge.objects.bulk_create(_differences(run) if run.supersedes_id else _first_charges(run), batch_size=2000)
        _close_refund_month(run)
        outcomes = [(pending, pending.outcome(actor.provider)) for pending in list_pending(month=run.month)]
        invoices = bill_pending(actor, [own for own, outcome in outcomes if outcome == Disposition.DOCUMENT], now=now)
        invoices += reverse_excess(actor, run, now=now)
        kept = Counter(outcome for _, outcome in outcomes)
        log(
            actor,
            "run.issue",
            f"Issued {run}: {count_of(len(invoices), 'document')}",
            subject=run,
            after={
                **describe_issued(invoices),
                "held": kept[Disposition.HELD],
                "riding": kept[Disposition.RIDES],
                "results_digest": run.results_digest,
            },
        )
    return invoices


def send_difference(actor: Actor, customer: Customer, month: Month, *, now: datetime | None = None) -> Invoice:
    """Bill a small difference on its own, as for a customer who will have no next monthly invoice."""
    actor.require(Right.ISSUE)
    with provider_lock(actor.provider):
        due = list_pending(month=month, customer_id=customer.pk)
        if not due or not due[0].amount_cents:
            raise Refused(f"{customer} has no difference waiting for {month.label}.")
        if (outcome := due[0].outcome(actor.provider)) == Disposition.HELD:
            raise Refused(f"{customer} is held for {month.label}. Release the hold first.")
        if outcome == Disposition.AWAITS_RESETTLEMENT:
            raise Refused(f"{month.label} was billed elsewhere. Settle and issue it again to bill the difference.")
        [invoice] = bill_pending(actor, due, now=now or timezone.now())
        summary = f"Issued {invoice} to {customer} for a small difference in {month.label}"
        log(actor, "invoice.issue", summary, subject=invoice, after=describe_issued([invoice]))
    return invoice


def _close_refund_month(run: Run) -> None:
    if row := covering_month(run):
        RefundMonth.objects.filter(pk=row.pk).update(is_open=False, issued_run=run, step="", failure="")


def _first_charges(run: Run) -> list[Charge]:
    return [
        Charge(run=run, customer_id=pk, month=run.month, kind=Charge.Kind.MONTHLY, amount_cents=cents)
        for pk, cents in run_totals(run).items()
    ]


def _differences(run: Run) -> list[Charge]:
    """A charge of zero still counts: it carries lines that moved, or sets a pending variance on its way."""
    assert run.supersedes is not None
    totals, billed, pending = run_totals(run), billed_cents(run.month), pending_cents(run.month)
    differences = {pk: totals[pk] - billed[pk] - pending[pk] for pk in sorted({*totals, *billed, *pending})}
    level = {pk for pk, cents in differences.items() if not cents and pk not in pending}
    new, old = read_run_items(run, level), read_run_items(run.supersedes, level)
    same = {"run": run, "month": run.month, "kind": Charge.Kind.DIFFERENCE, "bears_interest": bears_interest(run)}
    return [
        Charge(customer_id=pk, amount_cents=cents, **same)
        for pk, cents in differences.items()
        if pk not in level or subtract_items(new[pk], old[pk], run)
    ]
