"""How much can be written off, and who may decide it."""

from collections.abc import Collection
from datetime import date

from billing.receivables.models import Key, WriteOff, WriteOffRequest
from billing.receivables.queries.balances import account_items
from billing.receivables.queries.matching.reading import Accounts, read_facts
from billing.receivables.queries.matching.write_backs import plan_write_backs
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.values.units import show_money


def read_written_off(customer_ids: Collection[int] | None = None) -> Accounts:
    """The facts of those of the customers that have a write-off, who are few."""
    found = set(WriteOff.objects.values_list("customer", flat=True))
    ids = found if customer_ids is None else found.intersection(customer_ids)
    return read_facts(ids) if ids else Accounts()


def excess_written_off(customer_ids: Collection[int] | None = None) -> dict[int, int]:
    """By customer: what release 0.1.0 left written off of debts that were since corrected or paid."""
    planned = {pk: plan_write_backs(facts) for pk, facts in read_written_off(customer_ids).items()}
    return {pk: cents for pk, changes in planned.items() if (cents := sum(own.cents for own in changes))}


def why_too_much(customer_id: int, key: Key | None, amount_cents: int, day: date) -> str | None:
    items = account_items([customer_id], as_of=day)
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
