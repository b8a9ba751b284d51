"""A month's revision: the cheap way to know that a run may be stale."""

from django.db.models import Q

from customers.models import InputChange


def month_revision(month: str) -> int:
    covering = InputChange.objects.filter(
        Q(first_month=None) | Q(first_month__lte=month), Q(last_month=None) | Q(last_month__gte=month)
    )
    return covering.order_by("-pk").values_list("pk", flat=True).first() or 0
