"""A month's revision: the cheap way to know that a run may be stale."""

from django.db.models import Max, Q

from customers.models import InputChange
from customers.values.months import Month


def month_revision(month: str) -> int:
    covering = InputChange.objects.filter(
        Q(first_month=None) | Q(first_month__lte=month), Q(last_month=None) | Q(last_month__gte=month)
    )
    return covering.order_by("-pk").values_list("pk", flat=True).first() or 0


def read_revisions(months: list[Month]) -> dict[Month, int]:
    """`month_revision` of many months in one query."""
    spans = list(InputChange.objects.values_list("first_month", "last_month").annotate(Max("pk")))
    return {
        month: max((pk for first, last, pk in spans if (first or month) <= month <= (last or month)), default=0)
        for month in months
    }
