"""How much of a dispute is held in escrow, and how much is unpaid."""

from django.db.models import Sum

from billing.disputes.models import Dispute
from billing.disputes.queries.billed import latest_reissue
from billing.receivables.queries.balances import open_amounts


def held_cents(dispute: Dispute) -> int:
    return int(dispute.escrow_entries.aggregate(cents=Sum("amount_cents", default=0))["cents"])


def why_no_escrow(dispute: Dispute) -> str | None:
    if dispute.invoice.is_invoiced:
        return None
    return f"{dispute.invoice} is a statement. Nothing is paid on it here, so nothing can be held in escrow."


def unpaid_cents(dispute: Dispute) -> int:
    invoice = latest_reissue(dispute.invoice)
    return max(open_amounts([invoice])[invoice.pk], 0) if invoice.is_invoiced else 0
