"""How much can be written off, and who may decide it."""

from billing.receivables.models import Key, WriteOffRequest
from billing.receivables.queries.balances import account_items
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.values.units import show_money


def why_too_much(customer_id: int, key: Key | None, amount_cents: int) -> str | None:
    items = account_items([customer_id])
    open_cents = sum(item.open_cents for item in items if item.key == key)
    if key and amount_cents > open_cents:
        return f"Only {show_money(max(open_cents, 0))} of this invoice is open."
    if amount_cents > (balance := sum(item.open_cents for item in items)):
        return f"The customer owes only {show_money(max(balance, 0))} in all."
    return None


def why_not_approver(actor: Actor, request: WriteOffRequest) -> str | None:
    if actor.user and actor.user.pk == request.requested_by_id:
        return "You asked for this write-off, so someone else must approve it."
    return None


def may_decline(actor: Actor, request: WriteOffRequest) -> bool:
    """An approver may, and whoever asked may withdraw it."""
    return actor.can(Right.APPROVE) or (actor.can(Right.EDIT) and why_not_approver(actor, request) is not None)
