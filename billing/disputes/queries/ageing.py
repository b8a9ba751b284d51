"""What disputes keep out of the overdue columns."""

from collections.abc import Iterator

from billing.disputes.models import CreditLink, Dispute, EscrowEntry
from billing.receivables.queries.set_aside import Rise, SetAside, set_aside_source


@set_aside_source
def list_disputed() -> Iterator[Rise]:
    """All of a dispute until it is decided, and then what was upheld and is not yet credited."""
    columns = ("invoice", "opened_date", "decided_date", "amount_cents", "upheld_cents")
    if not (disputes := list(Dispute.objects.order_by().values_list(*columns))):
        return
    for invoice_id, opened_date, decided_date, whole_cents, upheld_cents in disputes:
        yield invoice_id, opened_date, SetAside(whole_cents)
        if decided_date:
            yield invoice_id, decided_date, SetAside((upheld_cents or 0) - whole_cents)
    links = CreditLink.standing().order_by()
    for invoice_id, decided_date, credited_date, cents in links.values_list(
        "dispute__invoice", "dispute__decided_date", "document__issue_date", "amount_cents"
    ):
        yield invoice_id, max(decided_date or credited_date, credited_date), SetAside(-cents)
    for invoice_id, opened_date, day, cents in EscrowEntry.objects.order_by().values_list(
        "dispute__invoice", "dispute__opened_date", "entry_date", "amount_cents"
    ):
        yield invoice_id, max(opened_date, day), SetAside(escrow_cents=cents)
