"""Finding events."""

from datetime import date

from django.db.models import QuerySet

from billing.settlement.models import Event
from billing.settlement.queries.events.periods import first_and_last_dates
from customers.models import Provider
from customers.values.months import DAY, Month


def events_in(provider: Provider, month: Month) -> QuerySet[Event]:
    """Those of any status that touch the month, earliest first."""
    hours = provider.hours(month)
    touching = Event.objects.filter(starts_at__lt=hours.ends_at, ends_at__gt=hours.starts_at)
    return touching.select_related("resource", "customer", "requested_for", "requested_by").order_by("starts_at", "pk")


def waiting_requests() -> QuerySet[Event]:
    waiting = Event.objects.filter(status=Event.Status.REQUESTED)
    return waiting.select_related("resource", "customer", "requested_for", "requested_by").order_by("starts_at", "pk")


def spill_days(provider: Provider, month: Month) -> set[date]:
    days: set[date] = set()
    for spill in events_in(provider, month).filter(kind=Event.Kind.SPILL):
        first_date, last_date = first_and_last_dates(provider, spill)
        first_date, last_date = max(first_date, month.first_date), min(last_date, month.last_date)
        days.update(first_date + step * DAY for step in range((last_date - first_date).days + 1))
    return days
