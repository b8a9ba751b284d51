from django import template

from billing.settlement.models import Run
from billing.settlement.queries.staleness import what_changed
from customers.models import User
from customers.values.units import show_money

register = template.Library()


@register.filter
def change(cents: int) -> str:
    """A difference, with its sign."""
    return f"+{show_money(cents)}" if cents > 0 else show_money(cents)


@register.filter
def changes_since(run: Run) -> list[str]:
    return what_changed(run)


@register.filter
def who(user: User | None) -> str:
    return str(user) if user else "Deadband"
