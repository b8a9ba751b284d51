"""What a typed or imported entry must satisfy."""

from datetime import date

from customers.errors import Refused
from customers.models import Provider
from customers.values.dates import show_day
from customers.values.months import FIRST_YEAR
from customers.values.units import show_money

MAX_ENTRY_CENTS = 10**12
MAX_REFERENCE_LENGTH = 100


def check_amount(cents: int) -> None:
    if not cents:
        raise Refused("The amount cannot be zero.", field="amount_cents")
    if abs(cents) > MAX_ENTRY_CENTS:
        raise Refused(f"The amount is limited to {show_money(MAX_ENTRY_CENTS)}.", field="amount_cents")


def check_past(provider: Provider, day: date, field: str) -> None:
    if day > provider.local_date():
        raise Refused(f"{show_day(day)} is in the future.", field=field)
    if day.year <= FIRST_YEAR:
        raise Refused(f"{show_day(day)} is before {FIRST_YEAR + 1}.", field=field)


def clean_reference(text: str) -> str:
    text = " ".join(text.split())
    if len(text) > MAX_REFERENCE_LENGTH:
        raise Refused(f"A reference has at most {MAX_REFERENCE_LENGTH} characters.", field="reference")
    if "\x00" in text:
        raise Refused("Null characters are not allowed.", field="reference")
    return text
