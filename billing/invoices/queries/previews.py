"""What issuing a run would do, before it is issued."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from billing.invoices.models import Charge, Hold
from billing.invoices.queries.interest import DifferenceInterest
from billing.invoices.queries.pending import Disposition, Pending, choose_disposition, list_pending
from billing.invoices.queries.reckonings import billed_cents
from billing.invoices.queries.refunds.coverage import bears_interest
from billing.settlement.models import Run
from tariffs.interest import MissingRate


class Preview(NamedTuple):
    """What issuing a run would do for one customer."""

    customer_id: int
    total_cents: int
    billed_cents: int
    to_bill_cents: int  # with whatever is already pending for the month
    outcome: Disposition
    riding_cents: int = 0  # other months' small differences, which its monthly invoice also carries
    interest_cents: int | None = 0  # on the differences in its document; None if a rate is missing


def preview_issue(run: Run, *, now: datetime | None = None) -> list[Preview]:
    """For each customer in the run, or billed or pending for its month."""
    interest, previews = DifferenceInterest(run.provider, run.provider.local_date(now)), []
    for preview, carried in _foresee(run):
        try:
            previews.append(preview._replace(interest_cents=sum(map(interest.cents_of, carried))))
        except MissingRate:
            previews.append(preview._replace(interest_cents=None))
    return previews


def why_no_interest(run: Run, *, now: datetime | None = None) -> str | None:
    """Names a quarter whose rate the run's documents need and lack."""
    if not (bears_interest(run) or Charge.objects.filter(bears_interest=True, billed=None).exists()):
        return None
    interest = DifferenceInterest(run.provider, run.provider.local_date(now))
    try:
        for _, carried in _foresee(run):
            for pending in carried:
                interest.cents_of(pending)
    except MissingRate as missing:
        return missing.message
    return None


def run_totals(run: Run) -> Counter[int]:
    return Counter(dict(run.drafts.values_list("customer", "total_cents")))


def _foresee(run: Run) -> Iterator[tuple[Preview, list[Pending]]]:
    """Each customer's preview, without interest, and the differences that its document would carry."""
    totals, billed, with_interest = run_totals(run), billed_cents(run.month), bears_interest(run)
    held = set(Hold.active().filter(month=run.month).values_list("customer", flat=True))
    waiting: dict[int, Pending] = {}
    riders: dict[int, list[Pending]] = defaultdict(list)
    for pending in list_pending():
        if pending.month == run.month:
            waiting[pending.customer_id] = pending
        elif pending.rides:
            riders[pending.customer_id].append(pending)
    for pk in sorted({*totals, *billed, *waiting}):
        own = waiting.get(pk) or Pending(pk, run.month, held=pk in held)
        cents = totals[pk] - billed[pk]
        kind = Charge.Kind.DIFFERENCE if run.supersedes_id else Charge.Kind.MONTHLY
        own.charges.append(
            Charge(run_id=run.pk, kind=kind, amount_cents=cents - own.amount_cents, bears_interest=with_interest)
        )
        outcome = choose_disposition(run.provider, cents, first_bill=own.is_first_bill, held=pk in held)
        if outcome == Disposition.RIDES and not cents:
            outcome = Disposition.NOTHING
        carried = [] if outcome != Disposition.DOCUMENT else riders[pk] if own.is_first_bill else [own]
        riding_cents = sum(rider.amount_cents for rider in carried if rider is not own)
        yield Preview(pk, totals[pk], billed[pk], cents, outcome, riding_cents), carried
