"""Rules shared by rows that hold between two inclusive dates."""

from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Q

from customers.models.base import MonthSpan
from customers.values.months import FIRST_YEAR, LAST_YEAR, Month


def validate_year(day: date) -> None:
    if not FIRST_YEAR < day.year < LAST_YEAR:
        raise ValidationError(f"Enter a date between {FIRST_YEAR + 1} and {LAST_YEAR - 1}.")


def overlaps(start_date: date | None, end_date: date | None) -> Q:
    """Rows whose `start_date` to `end_date` shares a day with these. None is open-ended."""
    began = Q(start_date=None) | Q(start_date__lte=end_date) if end_date else Q()
    lasts = Q(end_date=None) | Q(end_date__gte=start_date) if start_date else Q()
    return began & lasts


def share_a_day(one: Any, other: Any) -> bool:
    """The same test, of two rows in hand."""
    first_date = max(one.start_date or date.min, other.start_date or date.min)
    return bool(first_date <= min(one.end_date or date.max, other.end_date or date.max))


def months_between(start_date: date | None, end_date: date | None) -> MonthSpan:
    return Month.of(start_date) if start_date else None, Month.of(end_date) if end_date else None
