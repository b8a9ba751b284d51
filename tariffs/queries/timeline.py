"""Which of a tariff's versions applies in which months."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from customers.values.months import LAST_YEAR, Month
from tariffs.models import TariffVersion
from tariffs.models.tariffs import applicable


class Period(NamedTuple):
    first_month: Month
    last_month: Month | None
    version: TariffVersion | None  # None if no version covers it

    @property
    def start_date(self) -> date:
        return self.first_month.first_date

    @property
    def end_date(self) -> date | None:
        return self.last_month.last_date if self.last_month else None

    @property
    def words(self) -> str:
        if self.last_month == self.first_month:
            return f"in {self.first_month.label}"
        return f"from {self.first_month.label}" + (f" to {self.last_month.label}" if self.last_month else "")


def list_periods(versions: Sequence[TariffVersion]) -> list[Period]:
    """Of one tariff's versions, oldest first: every month from the earliest on."""
    ends = {each.end_month for each in versions if each.end_month and each.end_month < f"{LAST_YEAR}-12"}
    periods: list[Period] = []
    for month in sorted({each.start_month for each in versions} | {end.plus(1) for end in ends}):
        version = applicable(versions, month)
        if periods and periods[-1].version is version:
            continue
        if periods:
            periods[-1] = periods[-1]._replace(last_month=month.plus(-1))
        periods.append(Period(month, None, version))
    return periods


def say_months(periods: Sequence[Period], version: TariffVersion) -> str:
    """When a version applies. Empty if it never does."""
    return ", and ".join(period.words for period in periods if period.version == version)
