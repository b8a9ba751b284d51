"""Issuing a run: a month's first invoices, or the differences of a resettlement."""

from collections import Counter
from datetime import datetime

from django.utils import timezone

from billing.invoices.actions.documents.composing import bill_due, bill_pending
from billing.invoices.actions.effects import carrying_out
from billing.invoices.actions.pool.reversing import reverse_excess
from billing.invoices.models import Charge, Invoice, RefundMonth
from billing.invoices.queries.approvals import why_not_approved
from billing.invoices.queries.documents.items import read_run_items, subtract_items
from billing.invoices.queries.documents.seals import describe_issued
from billing.invoices.queries.effects.charges import difference_to_send, sending_effect
from billing.invoices.queries.effects.issues import IssuePlan, issue_effect
from billing.invoices.queries.pending import Disposition, list_pending
from billing.invoices.queries.refunds.coverage import covering_month
from billing.settlement.actions.issued_runs import record_issue
from billing.settlement.models import Run
from billing.settlement.queries.completeness import why_incomplete
from billing.settlement.queries.runs import why_not_issuable
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import refuse_for
from customers.models import Customer
from customers.platform.activity import log
from customers.values.months import Month
from customers.values.wording import count_of


def why_not_cleared(run: Run, *, now: datetime | None = None) -> str | None:
    """What stops `issue_run` before its effect is worked out."""
    return why_not_issuable(run) or why_not_approved(run, now=now) or why_incomplete(run, approved=True)


def why_not_ready(run: Run, *, now: datetime | None = None) -> str | None:
    """What stops `issue_run`, approval included."""
    return why_not_cleared(run, now=now) or issue_effect(run, now=now).blocker


def issue_run(actor: Actor, run: Run, *, now: datetime | None = None, shown: str | None = None) -> list[Invoice]:
    """Issue an approved run, and return the documents that went out. PDFs and mail follow on the workers.

    It is one transaction. Documents that reverse a pool allocation come after the month's own.
    """
    actor.require(Right.ISSUE)
    now = now or timezone.now()
    with provider_lock(actor.provider):
        refuse_for(why_not_cleared(run, now=now))
        plan = IssuePlan(run)
        with carrying_out(effect := plan.effect(actor.provider, now=now), shown):
            record_issue(actor, run, now=now)
            Charge.objects.bulk_create(_worth_keeping(plan), batch_size=2000)
            _close_refund_month(run)
            invoices = bill_due(actor, list_pending(month=run.month), now=now) + reverse_excess(actor, run, now=now)
        kept = Counter(bill.outcome for bill in effect.bills)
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


def send_difference(
    actor: Actor, customer: Customer, month: Month, *, now: datetime | None = None, shown: str | None = None
) -> Invoice:
    """Bill a small difference on its own, as for a customer who will have no next monthly invoice."""
    actor.require(Right.ISSUE)
    provider, now = actor.provider, now or timezone.now()
    with provider_lock(provider):
        with carrying_out(sending_effect(provider, customer, month, now=now), shown):
            [invoice] = bill_pending(actor, [difference_to_send(provider, customer, month)], now=now)
        summary = f"Issued {invoice} to {customer} for a small difference in {month.label}"
        log(actor, "invoice.issue", summary, subject=invoice, after=describe_issued([invoice]))
    return invoice


def _close_refund_month(run: Run) -> None:
    if row := covering_month(run):
        RefundMonth.objects.filter(pk=row.pk).update(is_open=False, issued_run=run, step="", failure="")


def _worth_keeping(plan: IssuePlan) -> list[Charge]:
    """A difference of zero still counts if it carries lines that moved, or sets a pending variance on its way."""
    run = plan.run
    if run.supersedes is None:
        return plan.charges
    level = {own.customer_id for own in plan.charges if not own.amount_cents} - plan.waiting.keys()
    new, old = read_run_items(run, level), read_run_items(run.supersedes, level)
    return [
        own
        for own in plan.charges
        if own.customer_id not in level or subtract_items(new[own.customer_id], old[own.customer_id], run)
    ]
