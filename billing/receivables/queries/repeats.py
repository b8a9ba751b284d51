"""Telling a payment that is entered twice from two payments that look alike."""

from datetime import date

from billing.receivables.models import Payment
from customers.models import Customer


def find_like_payment(
    customer: Customer, amount_cents: int, *, paid_date: date, reference: str, once_key: str = ""
) -> Payment | None:
    """One that this may repeat: the same day and amount, and no reference to tell them apart."""
    alike = Payment.objects.filter(
        customer=customer, amount_cents=amount_cents, entry_date=paid_date, reverses=None, reversal=None
    )
    reference = " ".join(reference.split()).casefold()
    if once_key and any(own.once_key == once_key for own in alike):
        return None
    return next((own for own in alike if not reference or own.reference.casefold() in ("", reference)), None)
