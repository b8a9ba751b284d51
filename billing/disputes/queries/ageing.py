"""What disputes keep out of the overdue columns."""

from collections import Counter
from datetime import date

from django.db.models import Q, Sum

from billing.disputes.models import Dispute, EscrowEntry
from billing.receivables.queries.set_aside import SetAside, set_aside_source


@set_aside_source
def disputed_on(as_of: date) -> dict[int, SetAside]:
    """By invoice id: all of a dispute until it is decided, and then what was upheld until that is credited."""
    undecided = Q(decided_date=None) | Q(decided_date__gt=as_of)
    uncredited = Q(upheld_cents__gt=0) & (Q(credited_by=None) | Q(credited_by__issue_date__gt=as_of))
    disputes = Dispute.objects.filter(undecided | uncredited, opened_date__lte=as_of).order_by()
    disputed: Counter[int] = Counter()
    for pk, decided_date, whole, upheld in disputes.values_list(
        "invoice", "decided_date", "amount_cents", "upheld_cents"
    ):
        disputed[pk] += upheld if decided_date and decided_date <= as_of else whole
    entries = EscrowEntry.objects.filter(dispute__in=disputes, entry_date__lte=as_of).order_by()
    held = dict(entries.values_list("dispute__invoice").annotate(Sum("amount_cents")))
    return {pk: SetAside(cents, int(held.get(pk, 0))) for pk, cents in disputed.items()}
