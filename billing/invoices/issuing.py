"""Issuing a run: a month's first invoices, or the differences of a resettlement."""

from collections import Counter
from datetime import datetime
from typing import NamedTuple

from django.utils import timezone

from billing.invoices.approving import why_not_approved
from billing.invoices.composing import bill_pending
from billing.invoices.documents import describe_issued
from billing.invoices.items import read_run_items, subtract_items
from billing.invoices.models import Charge, Hold, Invoice
from billing.invoices.pending import Outcome, choose_outcome, list_pending
from billing.invoices.standings import billed_cents, pending_cents
from billing.settlement.issuing import record_issue, why_not_issuable
from billing.settlement.models import Run
from customers.activity import log
from customers.actors import Actor
from customers.errors import Refused
from customers.models import Customer
from customers.months import Month
from customers.roles import Right
from customers.tenancy import provider_lock


class Preview(NamedTuple):
    """What issuing a run would do for one customer."""

    customer_id: int
    total_cents: int
    billed_cents: int
    to_bill_cents: int  # with whatever is already pending for the month
    outcome: Outcome
    riding_cents: int = 0  # other months' small differences, which its monthly invoice also carries


def why_not_ready(run: Run, *, now: datetime | None = None) -> str | None:
    """What stops `issue_run`, approval included."""
    return why_not_issuable(run) or why_not_approved(run, now=now)


def preview_issue(run: Run) -> list[Preview]:
    """For each customer in the run, or billed or pending for its month. The run is not issued yet."""
    totals, billed, pending = _totals(run), billed_cents(run.month), pending_cents(run.month)
    held = set(Hold.active().filter(month=run.month).values_list("customer", flat=True))
    unbilled: set[int] = set()
    riding: Counter[int] = Counter()
    for own in list_pending():
        if own.month == run.month and own.is_first_bill:
            unbilled.add(own.customer_id)
        elif own.month != run.month and own.rides:
            riding[own.customer_id] += own.amount_cents
    previews = []
    for pk in sorted({*totals, *billed, *pending}):
        cents, first_bill = totals[pk] - billed[pk], run.supersedes_id is None or pk in unbilled
        outcome = choose_outcome(run.provider, cents, first_bill=first_bill, held=pk in held)
        if outcome == Outcome.RIDES and not cents:
            outcome = Outcome.NOTHING
        carries = first_bill and outcome == Outcome.DOCUMENT
        previews.append(Preview(pk, totals[pk], billed[pk], cents, outcome, riding[pk] if carries else 0))
    return previews


def issue_run(actor: Actor, run: Run, *, now: datetime | None = None) -> list[Invoice]:
    """Issue an approved run, and return the documents that went out. PDFs and mail follow on the workers.

    It is one transaction. A document that a resettlement brings with it, outside the month's own figures,
    goes after `bill_pending`, through `issue_document`.
    """
    actor.require(Right.ISSUE)
    now = now or timezone.now()
    with provider_lock(actor.provider):
        if fault := why_not_ready(run, now=now):
            raise Refused(fault)
        record_issue(actor, run, now=now)
        Charge.objects.bulk_create(_differences(run) if run.supersedes_id else _first_charges(run), batch_size=2000)
        outcomes = [(pending, pending.outcome(actor.provider)) for pending in list_pending(month=run.month)]
        invoices = bill_pending(actor, [own for own, outcome in outcomes if outcome == Outcome.DOCUMENT], now=now)
        kept = Counter(outcome for _, outcome in outcomes)
        log(
            actor,
            "run.issue",
            f"Issued {run}: {len(invoices):,} document{'' if len(invoices) == 1 else 's'}",
            subject=run,
            after={
                **describe_issued(invoices),
                "held": kept[Outcome.HELD],
                "riding": kept[Outcome.RIDES],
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
        if (outcome := due[0].outcome(actor.provider)) == Outcome.HELD:
            raise Refused(f"{customer} is held for {month.label}. Release the hold first.")
        if outcome == Outcome.AWAITS_RESETTLEMENT:
            raise Refused(f"{month.label} was billed elsewhere. Settle and issue it again to bill the difference.")
        [invoice] = bill_pending(actor, due, now=now or timezone.now())
        summary = f"Issued {invoice} to {customer} for a small difference in {month.label}"
        log(actor, "invoice.issue", summary, subject=invoice, after=describe_issued([invoice]))
    return invoice


def _totals(run: Run) -> Counter[int]:
    return Counter(dict(run.drafts.values_list("customer", "total_cents")))


def _first_charges(run: Run) -> list[Charge]:
    return [
        Charge(run=run, customer_id=pk, month=run.month, kind=Charge.Kind.MONTHLY, amount_cents=cents)
        for pk, cents in _totals(run).items()
    ]


def _differences(run: Run) -> list[Charge]:
    """A charge of zero still counts: it carries lines that moved, or sets a pending variance on its way."""
    assert run.supersedes is not None
    totals, billed, pending = _totals(run), billed_cents(run.month), pending_cents(run.month)
    differences = {pk: totals[pk] - billed[pk] - pending[pk] for pk in sorted({*totals, *billed, *pending})}
    level = {pk for pk, cents in differences.items() if not cents and pk not in pending}
    new, old = read_run_items(run, level), read_run_items(run.supersedes, level)
    return [
        Charge(run=run, customer_id=pk, month=run.month, kind=Charge.Kind.DIFFERENCE, amount_cents=cents)
        for pk, cents in differences.items()
        if pk not in level or subtract_items(new[pk], old[pk], run)
    ]
