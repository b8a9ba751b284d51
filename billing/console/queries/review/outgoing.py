"""What issuing a run will send, with each customer's name and address."""

import hashlib
from dataclasses import dataclass

from billing.invoices.models import Hold
from billing.invoices.queries.pending import Disposition
from billing.invoices.queries.previews import Preview, preview_issue
from billing.settlement.models import Run
from customers.models import Customer


@dataclass(frozen=True)
class Outgoing:
    customer: Customer
    preview: Preview
    hold: Hold | None

    @property
    def is_sent(self) -> bool:
        return self.preview.outcome == Disposition.DOCUMENT

    @property
    def amount_cents(self) -> int:
        """Without any interest whose rate is missing, which stops the issue."""
        return self.preview.to_bill_cents + self.preview.riding_cents + (self.preview.interest_cents or 0)


def list_outgoing(run: Run) -> list[Outgoing]:
    """By customer code, after those that are held. A customer with nothing to bill is left out."""
    previews = {
        preview.customer_id: preview for preview in preview_issue(run) if preview.outcome != Disposition.NOTHING
    }
    holds = {hold.customer_id: hold for hold in Hold.active().filter(month=run.month)}
    rows = [Outgoing(one, previews[one.pk], holds.get(one.pk)) for one in Customer.objects.all() if one.pk in previews]
    return sorted(rows, key=lambda row: row.hold is None)


def digest_outgoing(rows: list[Outgoing]) -> str:
    shown = [(row.customer.pk, row.customer.billing_email, row.amount_cents, row.is_sent) for row in rows]
    return hashlib.sha256(repr(shown).encode()).hexdigest()


def count_outgoing(rows: list[Outgoing]) -> dict[str, tuple[int, int]]:
    """How many, and their sum in cents."""
    groups = {
        "sent": [row for row in rows if row.is_sent],
        "invoices": [row for row in rows if row.is_sent and row.amount_cents >= 0],
        "credits": [row for row in rows if row.is_sent and row.amount_cents < 0],
        "held": [row for row in rows if row.preview.outcome == Disposition.HELD],
        "riding": [row for row in rows if row.preview.outcome == Disposition.RIDES],
        "no_address": [row for row in rows if row.is_sent and not row.customer.billing_email],
    }
    return {name: (len(own), sum(row.amount_cents for row in own)) for name, own in groups.items()}
