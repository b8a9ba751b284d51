"""Finding events."""

from django.db.models import QuerySet

from billing.settlement.models import Event
from customers.models import Provider
from customers.months import Month


def events_in(provider: Provider, month: Month) -> QuerySet[Event]:
    """Those of any status that touch the month, earliest first."""
    hours = provider.hours(month)
    touching = Event.objects.filter(starts_at__lt=hours.ends_at, ends_at__gt=hours.starts_at)
    return touching.select_related("resource", "requested_for", "requested_by").order_by("starts_at", "pk")


def waiting_requests() -> QuerySet[Event]:
    waiting = Event.objects.filter(status=Event.Status.REQUESTED)
    return waiting.select_related("resource", "requested_for", "requested_by").order_by("starts_at", "pk")
