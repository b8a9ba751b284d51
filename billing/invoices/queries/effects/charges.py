"""The effect of billing pending charges: at issue, at the release of a hold, or sent on their own."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime

from billing.invoices.models import Hold, Invoice
from billing.invoices.queries.effects.allocations import bills_of_shares
from billing.invoices.queries.effects.beneath import find_out_of_date
from billing.invoices.queries.effects.effect import Bill, Effect
from billing.invoices.queries.interest import DifferenceInterest
from billing.invoices.queries.pending import Disposition, Pending, find_riders, list_pending
from billing.invoices.queries.pool import unbilled_shares
from billing.invoices.queries.reckonings import billed_cents
from customers.errors import Refused
from customers.models import Customer, Provider
from customers.values.months import Month
from tariffs.interest import MissingRate

WRONG_AMOUNT = "what waits to be billed may be wrong"
Source = Callable[[Sequence[Bill], date], Iterable[str]]
_sources: list[Source] = []


def consequence_source(source: Source) -> Source:
    """How a higher app says what else follows from issuing these on a day."""
    _sources.append(source)
    return source


def pending_effect(provider: Provider, waiting: list[Pending], *, now: datetime | None = None) -> Effect:
    """What becomes of each of one month's pending amounts. One that has come to nothing is left out."""
    interest, faults = DifferenceInterest(provider, provider.local_date(now)), {}
    riders, stranded = find_riders([own for own in waiting if own.outcome(provider) == Disposition.DOCUMENT])
    billed = billed_cents(waiting[0].month) if not all(own.is_first_bill for own in waiting) else None
    bills = []
    for own in (*waiting, *stranded):
        if not (own.amount_cents or own.is_first_bill):
            continue
        kind = Invoice.Kind.MONTHLY if own.is_first_bill else Invoice.Kind.RESETTLEMENT
        bill = Bill(own.customer_id, kind, own.month, own.amount_cents, own.outcome(provider))
        bill = bill._replace(billing=own.billing, about=own.switch_note)
        if billed is not None and own.month == waiting[0].month:
            bill = bill._replace(billed_cents=billed[own.customer_id])
        if bill.is_sent:
            carried = riders.get(own.customer_id, []) if own.is_first_bill else []
            try:
                interest_cents: int | None = sum(map(interest.cents_of, [own, *carried]))
            except MissingRate as missing:
                interest_cents, faults[missing.message] = None, True
            bill = bill._replace(riding_cents=sum(one.amount_cents for one in carried), interest_cents=interest_cents)
        bills.append(bill._replace(interest_follows=own.bears_interest and not bill.is_sent))
    months = {rider.month for own in (*riders.values(), stranded) for rider in own if rider.amount_cents}
    beneath = find_out_of_date(months, so="a small difference that is carried from it may change again")
    also = [words for source in _sources for words in source(bills, provider.local_date(now))]
    return Effect(bills, out_of_date=beneath, also=also, faults=list(faults))


def release_effect(provider: Provider, hold: Hold, *, now: datetime | None = None) -> Effect:
    """Empty if the month has not been issued meanwhile."""
    waiting = list_pending(month=hold.month, customer_id=hold.customer_id)
    for own in waiting:
        own.held = False
    shares = [share for share in unbilled_shares(hold.month) if share.customer_id == hold.customer_id]
    effect = Effect.joined([pending_effect(provider, waiting, now=now), Effect(bills_of_shares(shares, ()))])
    if not effect.documents:
        return effect
    return Effect.joined([Effect(out_of_date=find_out_of_date([hold.month], so=WRONG_AMOUNT, stops=True)), effect])


def difference_to_send(provider: Provider, customer: Customer, month: Month) -> Pending:
    due = list_pending(month=month, customer_id=customer.pk)
    if not due or not due[0].amount_cents:
        raise Refused(f"{customer} has no difference waiting for {month.label}.")
    if (outcome := due[0].outcome(provider)) == Disposition.HELD:
        raise Refused(f"{customer} is held for {month.label}. Release the hold first.")
    if outcome == Disposition.AWAITS_RESETTLEMENT:
        raise Refused(f"{month.label} was billed elsewhere. Settle and issue it again to bill the difference.")
    due[0].sent_now = True
    return due[0]


def sending_effect(provider: Provider, customer: Customer, month: Month, *, now: datetime | None = None) -> Effect:
    effect = pending_effect(provider, [difference_to_send(provider, customer, month)], now=now)
    return Effect.joined([Effect(out_of_date=find_out_of_date([month], so=WRONG_AMOUNT, stops=True)), effect])
