from django import template

from billing.console.queries.home.set_up import NextStep, find_next
from billing.console.queries.months.fixes import ways_to_fix
from billing.invoices.queries.effects.effect import Effect
from billing.settlement.models import Run
from billing.settlement.queries.completeness import read_standing
from billing.settlement.queries.staleness import what_changed
from customers.access.actors import ProviderRequest
from customers.models import Provider, User
from customers.values.dates import show_day
from customers.values.months import Month
from tariffs.queries.wording.terms import describe_terms

register = template.Library()
register.simple_tag(read_standing, name="completeness_of")
register.filter(ways_to_fix)
register.filter("terms", describe_terms)


@register.simple_tag
def lead_on(request: ProviderRequest) -> NextStep | None:
    return find_next(request.actor, request.path)


@register.simple_tag
def days_of(provider: Provider, month: Month, spans: list[tuple[int, int]]) -> str:
    """From the first to the last day that some half-open positions touch."""
    hours = provider.hours(month)
    first, last = hours.local(spans[0][0]).date(), hours.local(spans[-1][1] - 1).date()
    return show_day(first) if first == last else f"{show_day(first)} to {show_day(last)}"


@register.filter
def changes_since(run: Run) -> list[str]:
    return what_changed(run)


@register.filter
def mails_all(effect: Effect) -> bool:
    return all(bill.is_invoiced for bill in effect.documents)


@register.filter
def who(user: User | None) -> str:
    return str(user) if user else "Deadband"
