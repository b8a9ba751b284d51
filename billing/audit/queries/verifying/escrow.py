"""Each dispute's escrow, against the log and the payment that released it."""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from django.db.models import Q

from billing.audit.queries.verifying.survey import Survey, logged_after
from billing.disputes.models import Dispute, EscrowEntry
from customers.access.tenancy import provider_lock
from customers.models import Activity
from customers.values.dates import show_day
from customers.values.units import MONEY_PLACES, show_money, to_units

Kind = EscrowEntry.Kind
# An outcome's log entry tells in sentences where the escrow went, and stored ones cannot be reworded.
EMPTIED = re.compile(r"\$([\d,]+\.\d\d) is (release|return)e?d from escrow ")


class Movement(NamedTuple):
    kind: str
    amount_cents: int
    day: str
    reference: str = ""

    def __str__(self) -> str:
        return f"the {self.kind} of {show_money(abs(self.amount_cents))} on {show_day(date.fromisoformat(self.day))}"


def check_escrow(survey: Survey) -> None:
    logged = set(Activity.objects.filter(action="dispute.escrow").order_by().values_list("subject_id", flat=True))
    ids = [int(pk) for pk in logged if pk.isdecimal()]
    disputes = Dispute.objects.filter(Q(pk__in=ids) | Q(pk__in=EscrowEntry.objects.values("dispute")))
    for dispute in survey.walk(disputes, 100):
        logged.discard(str(dispute.pk))
        with survey.reading(f"The escrow of {dispute}"):
            if list(_faults(dispute)):
                # An entry made between two readings would look the same, so look again with none under way.
                with provider_lock(survey.provider):
                    dispute.refresh_from_db()
                    faults = list(_faults(dispute))
                for fault in faults:
                    survey.fault(f"The escrow of {dispute}: {fault}.")
    for entry in Activity.objects.filter(action="dispute.escrow", subject_id__in=logged).order_by("sequence"):
        survey.fault(f"Log entry {entry.sequence} ({entry.summary}) is of a dispute that is gone.")


def _faults(dispute: Dispute) -> Iterator[str]:
    entries = list(dispute.escrow_entries.select_related("payment").order_by("entry_date", "pk"))
    movements = [Movement(own.kind, own.amount_cents, str(own.entry_date), own.reference) for own in entries]
    stored, logged = Counter(movements), Counter(_logged_movements(dispute))
    yield from (f"{own} is in the log, but is changed or gone" for own in logged - stored)
    yield from (f"{own} is not as the log recorded it" for own in stored - logged)
    held_cents = 0
    for entry, movement in zip(entries, movements, strict=True):
        held_cents += entry.amount_cents
        if held_cents < 0 and entry.amount_cents < 0:
            yield f"{movement} leaves it at {show_money(held_cents)}"
        payment = entry.payment
        paid = payment and (payment.customer_id, payment.amount_cents, payment.entry_date)
        if entry.kind != Kind.RELEASE:
            if paid:
                yield f"{movement} names a payment, as only a release does"
        elif paid != (dispute.customer_id, -entry.amount_cents, entry.entry_date):
            yield f"{movement} has no payment of that customer, amount and day"
    if held_cents > 0 and not dispute.is_open:
        yield f"it still holds {show_money(held_cents)}, although the dispute is closed"


def _logged_movements(dispute: Dispute) -> Iterator[Movement]:
    for after in logged_after(dispute, "dispute.escrow"):
        yield Movement(after["kind"], after["amount_cents"], after["entry_date"], after["reference"])
    for after in logged_after(dispute, "dispute.decide"):
        for sentence in after["escrow"]:
            if found := EMPTIED.match(sentence):
                yield Movement(found[2], -to_units(found[1].replace(",", ""), MONEY_PLACES), after["decided_date"])
