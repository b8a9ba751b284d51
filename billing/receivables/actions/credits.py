"""Setting credits and overpayments against open invoices, and taking that back."""

from billing.receivables.actions.matching import store_matches, undo_applications
from billing.receivables.models import Application, ItemKind, Key, OpeningReceivable, Payment
from billing.receivables.queries.balances import find_items
from billing.receivables.queries.matching import Matcher
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.models import Customer
from customers.platform.activity import log, snapshot
from customers.values.units import show_money


def apply_credits(
    actor: Actor, customer: Customer | None = None, *, credit: Key | None = None, debit: Key | None = None
) -> int:
    """Apply as much as will go: by default, of every credit of every customer. Returns the cents applied.

    It counts from the day on which both stood, so no interest runs on money that the provider already held.
    """
    actor.require(Right.EDIT)
    with provider_lock(actor.provider):
        matcher = Matcher([customer.pk] if customer else None, actor.provider.local_date())
        for field, key, sign in [("credit", credit, -1), ("debit", debit, 1)]:
            if key and (key not in matcher.items or matcher.items[key].open_cents * sign < 0):
                raise Refused("Nothing of this is open any longer.", field=field)
        credits = [item for item in matcher.items.values() if item.open_cents < 0 and credit in (None, item.key)]
        for item in sorted(credits, key=lambda item: item.item_date):
            if debit is None:
                matcher.spread(item)
            elif matcher.items[debit].customer_id == item.customer_id:
                matcher.aim(item, matcher.items[debit])
        if not (applications := store_matches(matcher)):
            raise Refused("There is no open credit with an open invoice to apply it to.")
        cents = sum(row.amount_cents for row in applications)
        applied = [[str(row.credit), str(row.debit), row.amount_cents] for row in applications]
        summary = f"Applied {show_money(cents)} of credit{f' for {customer}' if customer else ''}"
        log(actor, "credit.apply", summary, subject=customer, after={"applied": applied})
    return cents


def can_take_back(application: Application) -> bool:
    """A write-off, and an entry's match with its own reversal, go only by a reversal."""
    if ItemKind.WRITE_OFF in (application.debit_kind, application.credit_kind):
        return False
    if application.debit_kind != application.credit_kind or application.debit_kind == ItemKind.INVOICE:
        return True
    model = Payment if application.debit_kind == ItemKind.PAYMENT else OpeningReceivable
    return not model.objects.filter(pk__in=[application.debit_id, application.credit_id], reverses__gt=0).exists()


def take_back_application(actor: Actor, application: Application) -> None:
    """For money that went to the wrong invoice. Both items are open again, and the balance stays as it is."""
    actor.require(Right.EDIT)
    with provider_lock(actor.provider):
        if not Application.in_force().filter(pk=application.pk).exists():
            raise Refused("This has already been taken back.")
        if not can_take_back(application):
            raise Refused("A write-off or a reversal cannot be moved to another invoice.")
        undo_applications([application], application.applied_date)
        items = find_items([application.debit, application.credit])
        summary = (
            f"Took {show_money(application.amount_cents)} of {items[application.credit]} off {items[application.debit]}"
        )
        log(actor, "credit.take_back", summary, subject=application.customer, before=snapshot(application))
