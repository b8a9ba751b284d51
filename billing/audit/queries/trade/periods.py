"""The quarters and years that a report can cover."""

from datetime import date
from typing import NamedTuple, Self

from django.db.models import Max, Min

from billing.invoices.models import Invoice
from billing.settlement.models import IssuedRun
from customers.models import Provider
from customers.values.months import Month


class Period(NamedTuple):
    year: int
    quarter: int | None = None

    def __str__(self) -> str:
        return f"{self.year}-Q{self.quarter}" if self.quarter else str(self.year)

    @classmethod
    def quarter_of(cls, day: date) -> Self:
        return cls(day.year, (day.month + 2) // 3)

    @property
    def months(self) -> tuple[Month, Month]:
        """The first and the last."""
        first, last = (3 * self.quarter - 2, 3 * self.quarter) if self.quarter else (1, 12)
        return Month(f"{self.year}-{first:02}"), Month(f"{self.year}-{last:02}")

    @property
    def dates(self) -> tuple[date, date]:
        first, last = self.months
        return first.first_date, last.last_date

    @property
    def label(self) -> str:
        first, last = self.dates
        return f"{self} ({first:%b} to {last:%b})" if self.quarter else f"All of {self}"


def list_periods(provider: Provider) -> tuple[list[Period], Period]:
    """Those from the first billed year, newest first; and the quarter of the newest document."""
    today = provider.local_date()
    issued = Invoice.objects.aggregate(first=Min("issue_date", default=today), last=Max("issue_date", default=today))
    first_month = IssuedRun.objects.values_list("month", flat=True).first() or Month.of(today)
    years = range(max(today, issued["last"]).year, min(first_month.first_date, issued["first"]).year - 1, -1)
    periods = [Period(year, quarter) for year in years for quarter in (None, 4, 3, 2, 1)]
    return periods, Period.quarter_of(issued["last"])
