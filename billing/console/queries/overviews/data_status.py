"""Whether some resources' hourly data is complete in the latest months that were checked."""

from collections.abc import Iterator
from typing import NamedTuple

from django.db.models import Count, Q, Sum

from billing.intake.models import Coverage, Finding, MonthCheck
from billing.intake.queries.validation.summary import is_up_to_date
from customers.models import Customer, Provider, Resource
from customers.models.dates import overlaps
from customers.values.months import Month

MONTHS = 3


class DataStatus(NamedTuple):
    month: Month
    is_current: bool  # nothing has changed since the month was checked
    missing_hours: int
    estimated_hours: int
    open_warnings: int


def read_data_status(provider: Provider, record: Customer | Resource) -> Iterator[DataStatus]:
    for check in MonthCheck.objects.filter(month__lte=provider.local_month()).order_by("-month")[:MONTHS]:
        month = check.month
        held = record.agreements.filter(overlaps(month.first_date, month.last_date)).values("resource")
        covered = Coverage.objects.filter(month=month, resource__in=held)
        sums = covered.aggregate(count=Count("pk"), missing=Sum("missing_hours"), estimated=Sum("estimated_hours"))
        if sums["count"]:
            findings = Finding.objects.filter(month=month, coverage__in=covered).exclude(kind__in=Finding.BLOCKING)
            warnings = findings.filter(~Q(Finding.is_accepted())).count()
            yield DataStatus(month, is_up_to_date(provider, check), sums["missing"], sums["estimated"], warnings)
