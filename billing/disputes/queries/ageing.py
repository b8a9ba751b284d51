"""What disputes keep out of the overdue columns."""

from collections import Counter
from datetime import date

from django.db.models import Q, Sum

from billing.disputes.models import CreditLink, Dispute, EscrowEntry
from billing.receivables.queries.set_aside import SetAside, set_aside_source


@set_aside_source
def disputed_on(as_of: date) -> dict[int, SetAside]:
    """By invoice id: all of a dispute until it is decided, and then what was upheld and is not yet credited."""
    undecided = Q(decided_date=None) | Q(decided_date__gt=as_of)
    links = CreditLink.standing().order_by()
    credited_later = Q(pk__in=links.filter(document__issue_date__gt=as_of).values("dispute"))
    uncredited = Q(upheld_cents__gt=0, credited_by=None) | credited_later
    disputes = Dispute.objects.filter(undecided | uncredited, opened_date__lte=as_of).order_by()
    links = links.filter(dispute__in=disputes, document__issue_date__lte=as_of)
    credited = dict(links.values_list("dispute").annotate(Sum("amount_cents")))
    disputed: Counter[int] = Counter()
    for pk, invoice_id, decided_date, whole, upheld in disputes.values_list(
        "pk", "invoice", "decided_date", "amount_cents", "upheld_cents"
    ):
        disputed[invoice_id] += upheld - int(credited.get(pk, 0)) if decided_date and decided_date <= as_of else whole
    entries = EscrowEntry.objects.filter(dispute__in=disputes, entry_date__lte=as_of).order_by()
    held = dict(entries.values_list("dispute__invoice").annotate(Sum("amount_cents")))
    return {pk: SetAside(cents, int(held.get(pk, 0))) for pk, cents in disputed.items()}
