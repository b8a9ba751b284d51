"""Where a month's preliminary statements stand."""

from typing import NamedTuple

from django.db.models import Count, Q

from billing.disputes.models import Query
from billing.invoices.models import Preliminary


class PreliminaryStatus(NamedTuple):
    standing: Preliminary
    query_count: int
    open_count: int


def read_preliminary(month: str) -> PreliminaryStatus | None:
    if (standing := Preliminary.standing(month)) is None:
        return None
    counts = Query.objects.filter(month=month).aggregate(
        all=Count("pk"), open=Count("pk", filter=Q(status=Query.Status.OPEN))
    )
    return PreliminaryStatus(standing, counts["all"], counts["open"])
