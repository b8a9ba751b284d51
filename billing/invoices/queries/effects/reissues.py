"""The effect of cancelling a document and issuing it again."""

from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta

from billing.invoices.models import BatchedStatement, Invoice
from billing.invoices.queries.documents.remainders import Remainder, read_remainders
from billing.invoices.queries.effects.beneath import find_out_of_date
from billing.invoices.queries.effects.effect import Bill, Effect, GivenUp
from billing.invoices.queries.feed import find_batched
from customers.models import Billing
from customers.values.dates import show_day
from customers.values.units import show_money

MOST_DAYS_AHEAD = 365
Source = Callable[[Invoice, date], Iterable[GivenUp]]
_sources: list[Source] = []


def given_up_source(source: Source) -> Source:
    """How a higher app says what is given up when, on a day, a document gets a new due date."""
    _sources.append(source)
    return source


def has_due_date(invoice: Invoice) -> bool:
    """Whether the customer is to pay it by a date."""
    return invoice.is_invoiced and invoice.total_cents > 0 and not invoice.cancels_id


def why_not_due_on(invoice: Invoice, new_due_date: date, today: date) -> str | None:
    if not has_due_date(invoice):
        return f"{invoice} asks for no payment, so it has no due date to move."
    if new_due_date <= invoice.due_date:
        return f"A new due date must be later than the present one, {show_day(invoice.due_date)}."
    if new_due_date < today:
        return "A new due date cannot be in the past."
    if new_due_date > today + timedelta(MOST_DAYS_AHEAD):
        return f"A new due date can be at most {MOST_DAYS_AHEAD} days from today."
    return None


def reissue_effect(invoice: Invoice, *, now: datetime | None = None, new_due_date: date | None = None) -> Effect:
    today = invoice.provider.local_date(now)
    remainder = read_remainders([invoice], today)[invoice.pk]
    again = Bill(invoice.customer_id, invoice.kind, invoice.month, invoice.total_cents, billing=invoice.billing)
    cancelled = again._replace(
        kind=Invoice.Kind.CANCELLATION, amount_cents=-invoice.total_cents, about=f"Cancels {invoice}"
    )
    also = [_describe_due_date(remainder, new_due_date)] if has_due_date(invoice) else []
    if invoice.billing == Billing.FED:
        batched = find_batched(invoice)
        cancelled, again = cancelled._replace(skips_feed=True), again._replace(skips_feed=bool(batched))
        also.append(_describe_feeding(invoice, batched))
    return Effect(
        [cancelled, again._replace(about=f"Replaces {invoice}{_describe_remainder(remainder)}")],
        given_up=[own for source in _sources for own in source(invoice, today)] if new_due_date else [],
        out_of_date=find_out_of_date([invoice.month], so="the new document repeats an amount that may be wrong"),
        also=also,
    )


def _describe_feeding(statement: Invoice, batched: BatchedStatement | None) -> str:
    if batched is None:
        return f"{statement} is not in a batch yet, so the new statement takes its place in the billing feed."
    fed = batched.invoice
    return (
        f"Batch {batched.batch.number} already has these lines, as {fed} for {fed.customer_name} "
        f"({fed.customer_code}). Nothing more is fed, so correct the details in your billing system too."
    )


def _describe_remainder(remainder: Remainder) -> str:
    if not remainder.deductions:
        return ""
    parts = [f"{part.words}: {show_money(abs(part.cents))}." for part in remainder.deductions]
    left = "Due" if remainder.deductions[0].cents < 0 else "Credit left"
    return f". {' '.join(parts)} {left}: {show_money(abs(remainder.due_cents))}."


def _describe_due_date(remainder: Remainder, new_due_date: date | None) -> str:
    present = show_day(remainder.due_date)
    if new_due_date:
        return f"The due date moves from {present} to {show_day(new_due_date)}. Late interest runs only from then."
    if remainder.overdue_cents:
        late = show_money(remainder.overdue_cents)
        return f"The due date stays {present}, so {late} stays overdue, and its late interest stands."
    return f"The due date stays {present}."
