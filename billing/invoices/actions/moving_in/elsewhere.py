"""Months before go-live, which the provider billed from its earlier system."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta

from django.utils import timezone

from billing.invoices.models import BilledElsewhere, Charge, ElsewhereCorrection, SpreadsheetTotal
from billing.invoices.queries.moving_in import compare_month
from billing.invoices.queries.reckonings import elsewhere_cents, run_totals
from billing.invoices.queries.treatments import month_billings
from billing.settlement.actions.issued_runs import record_issue
from billing.settlement.models import IssuedRun, Run
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import Refused
from customers.models import Customer
from customers.platform.activity import log
from customers.values.months import DAY, Month
from customers.values.units import MAX_CENTS, show_money
from customers.values.wording import list_names


def record_billed_elsewhere(
    actor: Actor,
    run: Run,
    billed_cents: Mapping[int, int],
    *,
    issue_date: date | None = None,
    reason: str = "",
    now: datetime | None = None,
) -> IssuedRun:
    """Record what each customer, by id, was really billed. No document goes out.

    Where that differs from the run, the variance stays pending until the month is resettled. `issue_date`
    is that of those bills, by default the day after the month; the time limit and interest count from it.
    """
    actor.require(Right.ISSUE)
    now, reason = now or timezone.now(), clean_reason(reason)
    if issue_date and not run.month.last_date <= issue_date <= actor.provider.local_date(now):
        raise Refused(f"Enter a date from the end of {run.month.label} to today.", field="issue_date")
    issue_date = issue_date or run.month.last_date + DAY
    dates = {"issue_date": issue_date, "due_date": issue_date + timedelta(days=actor.provider.payment_days)}
    with provider_lock(actor.provider):
        if IssuedRun.latest_of(run.month):
            raise Refused(f"{run.month.label} is already recorded as billed.")
        issue = record_issue(actor, run, now=now, billed_elsewhere=True)
        totals = run_totals(run)
        _check_amounts(billed_cents, totals)
        billings = month_billings(actor.provider, run.month)
        BilledElsewhere.objects.bulk_create(
            BilledElsewhere(run=run, customer_id=pk, month=run.month, amount_cents=cents, billing=billings[pk], **dates)
            for pk, cents in billed_cents.items()
        )
        Charge.objects.bulk_create(
            Charge(run=run, customer_id=pk, month=run.month, kind=Charge.Kind.VARIANCE, amount_cents=variance_cents)
            for pk, cents in billed_cents.items()
            if (variance_cents := totals[pk] - cents)
        )
        after = {"billed_cents": sum(billed_cents.values()), "settled_cents": sum(totals.values()), **dates}
        log(actor, "run.bill_elsewhere", f"Recorded {run} as billed elsewhere", subject=run, reason=reason, after=after)
    return issue


def _check_amounts(billed_cents: Mapping[int, int], totals: Mapping[int, int]) -> None:
    codes = dict(Customer.objects.values_list("pk", "code"))
    if billed_cents.keys() - codes.keys():
        raise Refused("There is no such customer.")
    if missing := sorted(codes[pk] for pk in totals.keys() - billed_cents.keys()):
        raise Refused(f"Give the amount billed to {list_names(missing)}. Enter 0 if nothing was.")
    for pk, cents in billed_cents.items():
        if abs(cents) > MAX_CENTS:
            raise Refused(f"The amount for {codes[pk]} is past the limit of ±{show_money(MAX_CENTS)}.")


def record_comparison(
    actor: Actor, month: Month, *, digest: str, issue_date: date | None = None, reason: str = ""
) -> IssuedRun:
    """Record the month as billed elsewhere, at the totals and against the run that `digest` stands for."""
    actor.require(Right.ISSUE)
    with provider_lock(actor.provider):
        comparison = compare_month(month)
        if comparison.run is None:
            raise Refused(f"Settle {month.label} first.")
        if digest != comparison.digest:
            raise Refused("The totals or the run have changed since you opened the page. Check them again.")
        billed = {one.pk: pair.billed_cents for one, pair in comparison.rows if pair.billed_cents is not None}
        issue = record_billed_elsewhere(actor, comparison.run, billed, issue_date=issue_date, reason=reason)
        SpreadsheetTotal.objects.filter(month=month).delete()
    return issue


def correct_billed_elsewhere(
    actor: Actor,
    month: Month,
    customer: Customer,
    *,
    amount_cents: int,
    reason: str,
    previous_cents: int | None = None,
    now: datetime | None = None,
) -> ElsewhereCorrection:
    """Put right what a customer is recorded as billed. `previous_cents` is the amount that the person saw.

    No document goes out: the change waits, as a variance, for a resettlement of the month to be approved.
    """
    actor.require(Right.EDIT)
    reason = clean_reason(reason, if_blank="Say why the recorded total is wrong.")
    if abs(amount_cents) > MAX_CENTS:
        raise Refused(f"The limit is ±{show_money(MAX_CENTS)}.", field="amount_cents")
    with provider_lock(actor.provider):
        latest = IssuedRun.latest_of(month)
        if latest is None or not IssuedRun.objects.filter(month=month, billed_elsewhere=True).exists():
            raise Refused(f"{month.label} is not recorded as billed elsewhere.")
        recorded_cents = elsewhere_cents(month)[customer.pk]
        recorded = f"{customer} is recorded as billed {show_money(recorded_cents)}"
        if amount_cents == recorded_cents:
            raise Refused(f"{recorded} already.", field="amount_cents")
        if previous_cents not in (None, recorded_cents):
            raise Refused(f"{recorded}. Open its row in {month.label} to correct that.")
        same = {"customer": customer, "month": month}
        variance = Charge.objects.create(
            run=latest.run, kind=Charge.Kind.VARIANCE, amount_cents=recorded_cents - amount_cents, **same
        )
        correction = ElsewhereCorrection.objects.create(
            previous_cents=recorded_cents,
            amount_cents=amount_cents,
            variance=variance,
            reason=reason,
            corrected_by=actor.user,
            corrected_at=now or timezone.now(),
            **same,
        )
        log(
            actor,
            "spreadsheettotal.correct",
            f"Corrected what {customer} was billed elsewhere for {month.label}",
            subject=correction,
            reason=reason,
            before={"billed_cents": recorded_cents},
            after={"billed_cents": amount_cents},
        )
    return correction
