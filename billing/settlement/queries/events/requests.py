"""A customer's request for return energy in words: as it stands, and as it was asked."""

from billing.settlement.models import Event
from billing.settlement.queries.events.periods import count_hours, describe_period
from customers.models import Provider
from customers.values.units import show_mwh
from customers.values.wording import count_of


def describe_terms(provider: Provider, request: Event) -> str:
    kwh = request.hourly_kwh or 0
    hours = f"{count_of(count_hours(provider, request), 'hour')}, {describe_period(provider, request)}"
    return f"{'take' if kwh < 0 else 'give back'} {show_mwh(abs(kwh))} MWh an hour for {hours}"


def describe_asked(provider: Provider, request: Event) -> str:
    """Blank unless staff have changed it."""
    return describe_terms(provider, request.as_asked()) if request.is_changed_by_staff else ""
