"""Marking the months whose inputs a write has changed."""

from customers.models import InputChange
from customers.values.months import Month


def raise_revision(first_month: Month | None = None, last_month: Month | None = None) -> None:
    """Call under the provider's lock, with any write that can change these months' settlement."""
    InputChange.objects.create(first_month=first_month, last_month=last_month)
