"""A month's data at a glance, in four queries however large it is."""

from dataclasses import dataclass
from datetime import datetime

from django.db.models import Count, Q, Sum

from billing.intake.models import Coverage, Finding, MonthCheck
from billing.intake.queries.validation.needs import due_hour_count
from customers.models import Provider
from customers.queries.revisions import month_revision
from customers.values.months import Month


@dataclass(frozen=True)
class DataSummary:
    """The counts are those of the last check, so they may be behind unless `up_to_date`."""

    month: Month
    up_to_date: bool
    checked_at: datetime | None
    failure: str
    percent: int  # of a check that is running
    whole_month: bool  # False while the month is still running: only its complete days are checked
    gaps: int  # items that stop settlement, which includes values out of bounds
    open_warnings: int
    accepted_warnings: int
    resources: int
    complete_resources: int
    missing_hours: int  # hours of a resource or an index
    estimated_hours: int

    @property
    def is_ready(self) -> bool:
        """Nothing is left on the work list. Open warnings do not stop a run; gaps do."""
        return self.up_to_date and self.resources > 0 and not (self.gaps or self.open_warnings)


def summarise_data(provider: Provider, month: Month) -> DataSummary:
    """Reads only. `request_check` brings it up to date."""
    check = MonthCheck.objects.filter(month=month).first() or MonthCheck(month=month)
    blocking, accepted = Q(kind__in=Finding.BLOCKING), Q(Finding.is_accepted())
    findings = Finding.objects.filter(month=month).aggregate(
        gaps=Count("pk", filter=blocking),
        open_warnings=Count("pk", filter=~blocking & ~accepted),
        accepted_warnings=Count("pk", filter=~blocking & accepted),
    )
    coverage = Coverage.objects.filter(month=month).aggregate(
        resources=Count("resource"),
        complete=Count("resource", filter=Q(missing_hours=0)),
        missing=Sum("missing_hours", default=0),
        estimated=Sum("estimated_hours", default=0),
    )
    return DataSummary(
        month=month,
        up_to_date=is_up_to_date(provider, check),
        checked_at=check.checked_at,
        failure=check.failure,
        percent=check.percent,
        whole_month=month < provider.local_month(),
        resources=coverage["resources"],
        complete_resources=coverage["complete"],
        missing_hours=coverage["missing"],
        estimated_hours=coverage["estimated"],
        **findings,
    )


def is_up_to_date(provider: Provider, check: MonthCheck) -> bool:
    return (check.revision, check.hour_count) == (month_revision(check.month), due_hour_count(provider, check.month))
