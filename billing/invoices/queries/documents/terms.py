"""What a document asks of its customer, in the same words on its PDF, its pages and its mail."""

from collections.abc import Sequence
from typing import NamedTuple

from billing.invoices.models import Invoice
from billing.invoices.queries.documents.remainders import Part, Remainder, remainder_at_issue, remainder_today
from customers.models import Billing
from customers.values.dates import show_long_day
from customers.values.units import show_money

NOT_A_BILL = {
    Billing.FED: "This is not a bill, so do not pay it. Its amounts are billed separately.",
    Billing.INTERNAL: "This is an internal record of the provider's own load or generation. It is not a bill.",
}


class Terms(NamedTuple):
    label: str
    cents: int  # the label says who owes it
    words: str
    deductions: Sequence[Part] = ()  # from the document's total to that amount
    asks_payment: bool = False


def terms_at_issue(invoice: Invoice) -> Terms:
    return _write_terms(invoice, remainder_at_issue(invoice))


def terms_today(invoice: Invoice, remainder: Remainder | None = None) -> Terms:
    """For a page or a mail. Give today's `remainder` if it has been read already."""
    if not invoice.is_cancelled:
        return _write_terms(invoice, remainder or remainder_today(invoice))
    words = f"It has since been cancelled and reissued as {invoice.replacement}"
    is_bill = invoice.is_invoiced and invoice.total_cents > 0
    return Terms("Total cancelled", invoice.total_cents, f"{words}{', so it is not to be paid' if is_bill else ''}.")


def _write_terms(invoice: Invoice, remainder: Remainder) -> Terms:
    if not invoice.is_invoiced:
        label = "Total reversed" if invoice.cancels_id else "Statement total"
        return Terms(label, invoice.total_cents, NOT_A_BILL[Billing(invoice.billing)])
    if invoice.cancels:
        return Terms("Total reversed", invoice.total_cents, _cancelling(invoice.cancels))
    if invoice.is_credit:
        return _credit(invoice, remainder)
    sentences = [_request(invoice, remainder)]
    if remainder.disputed_cents or remainder.escrow_cents:
        sentences.append("What is in dispute or in escrow is not counted as due while the dispute stands.")
    return Terms("Amount due", remainder.due_cents, " ".join(sentences), remainder.deductions, remainder.due_cents > 0)


def _request(invoice: Invoice, remainder: Remainder) -> str:
    if not remainder.due_cents:
        if remainder.open_cents:
            return "There is nothing to pay now."
        return "Nothing is left to pay." if remainder.parts else "There is nothing to pay."
    due = show_long_day(invoice.due_date)
    if remainder.overdue_cents:
        return f"This was due on {due}. Please pay it now, quoting {invoice.number}."
    return f"Please pay by {due}, quoting {invoice.number}."


def _credit(invoice: Invoice, remainder: Remainder) -> Terms:
    if not remainder.open_cents:
        words = "Do not pay. This credit has been used in full, so none of it is left to be paid to you."
        return Terms("Credit left", 0, words, remainder.deductions)
    what = "What is left of this credit" if remainder.parts else "This credit"
    when = f" by {show_long_day(invoice.due_date)}" if invoice.due_date >= remainder.day else ""
    words = f"Do not pay. {what} goes against your next invoices, or is paid to you{when}."
    return Terms("Credit due to you", -remainder.open_cents, words, remainder.deductions)


def _cancelling(cancelled: Invoice) -> str:
    """Its replacement is issued with it, so all of this is fixed at issue."""
    replacement = cancelled.replacement
    words = f"{cancelled} is cancelled in full, and {replacement} replaces it."
    if settled_cents := abs(remainder_at_issue(replacement).settled_cents):
        how = "used" if cancelled.is_credit else "settled"
        words += f" The {show_money(settled_cents)} already {how} carries over to {replacement}."
    return f"{words} Nothing is to be paid or refunded on this cancellation."
