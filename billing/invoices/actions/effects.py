"""Doing just what an effect says."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from django.db.models import Max

from billing.invoices.models import Invoice
from billing.invoices.queries.effects.effect import Effect
from billing.settlement.models import AccountEntry
from customers.errors import Refused, refuse_for

CHANGED = "What this would do has changed since you opened the page. Check it again."
DOCUMENT = ("customer_id", "kind", "month", "total_cents", "billing")
ACCOUNT = ("account__customer", "account__resource", "account__peak_class")


def check_shown(effect: Effect, shown: str | None) -> None:
    """`shown` is the digest of the effect that the person saw. A program need not give one."""
    refuse_for(effect.blocker)
    if shown not in (None, effect.digest):
        raise Refused(CHANGED)


@contextmanager
def carrying_out(effect: Effect, shown: str | None = None) -> Iterator[None]:
    """Inside the provider's lock. Any document or posting that is not the effect's undoes the whole action."""
    check_shown(effect, shown)
    last_sequence = Invoice.objects.aggregate(last=Max("sequence", default=0))["last"]
    last_entry_id = AccountEntry.objects.aggregate(last=Max("pk", default=0))["last"]
    yield
    made = Invoice.objects.filter(sequence__gt=last_sequence).values_list(*DOCUMENT)
    if Counter(made) != Counter(tuple(getattr(own, name) for name in DOCUMENT) for own in effect.documents):
        raise RuntimeError("The documents are not those of the effect.")
    posted = AccountEntry.objects.filter(pk__gt=last_entry_id).values_list(*ACCOUNT, "kind", "kwh", "counts_from_month")
    if Counter(posted) != Counter((*move.account, *move[1:]) for move in effect.postings):
        raise RuntimeError("The postings are not those of the effect.")
