"""Directing a credit or payment to an invoice, keeping it to be paid out, and taking either back."""

from dataclasses import replace
from datetime import date, datetime

from django.utils import timezone

from billing.invoices.actions.effects import check_shown
from billing.receivables.actions.write_backs import following_write_offs
from billing.receivables.models import Application, ItemKind, Key, OpeningReceivable, Payment, PayOutMark
from billing.receivables.queries.balances import Account, find_accounts, find_items, read_account, read_accounts
from billing.receivables.queries.effects import pay_out_effect
from billing.receivables.queries.matching.facts import Instruction
from billing.receivables.queries.matching.ledger import BY_ITSELF, How
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.models import Customer
from customers.platform.activity import log, snapshot
from customers.values.units import show_money

NOTHING_TO_APPLY = "There is no open credit with an open invoice to apply it to."
NOT_OPEN = "Nothing of this is open any longer."


def apply_credits(
    actor: Actor, customer: Customer | None = None, *, credit: Key | None = None, debit: Key | None = None
) -> int:
    """Direct as much as will go of a credit, by default of every one, to `debit`. Returns the cents that it takes.

    With no `debit`, credits apply by themselves: this only lifts the credit's mark, and returns what stands applied.
    """
    actor.require(Right.EDIT)
    with provider_lock(actor.provider):
        named = find_items([key for key in (credit, debit) if key])
        for field, key, sign in [("credit", credit, -1), ("debit", debit, 1)]:
            if key and (key not in named or named[key].amount_cents * sign <= 0 or key.kind == ItemKind.WRITE_OFF):
                raise Refused(NOT_OPEN, field=field)
        ids = {own.customer_id for own in named.values()} | ({customer.pk} if customer else set())
        if len(ids) > 1:
            raise Refused(NOTHING_TO_APPLY)
        if debit:
            return _direct(actor, read_account(named[debit].customer_id), credit, debit)
        if credit and named[credit].pay_out:
            mark_to_pay_out(actor, credit, pay_out=False)
        if not (cents := sum(_applied_cents(account, credit) for account in read_accounts(ids or None))):
            raise Refused(NOTHING_TO_APPLY)
    return cents


def _applied_cents(account: Account, credit: Key | None) -> int:
    matches = [own for key, held in account.ledger.matches.items() for own in held if own.credit.key == key]
    spare = [own for own in matches if own.is_spare_credit or own.how == How.CORRECTION or credit]
    return sum(own.cents for own in spare if credit in (None, own.credit.key) and not own.debit.is_payment)


def _direct(actor: Actor, account: Account, credit: Key | None, debit: Key) -> int:
    customer, rows = Customer.objects.get(pk=account.facts.customer_id), []
    for key in [credit] if credit else account.spare_credits():
        if cents := _directed_cents(account, key, debit):
            day = max(account.items[own].item_date for own in (key, debit))
            rows.append(instruct(customer.pk, key, debit, cents, day))
            account = _instructed(account, Instruction(debit, key, cents))
    if not rows:
        raise Refused(_why_not_directed(account, credit, debit))
    with following_write_offs(actor, [customer.pk]):
        Application.objects.bulk_create(rows)
    cents = sum(row.amount_cents for row in rows)
    applied = [[str(row.credit), str(row.debit), row.amount_cents] for row in rows]
    summary = f"Directed {show_money(cents)} to {account.items[debit]} for {customer}"
    log(actor, "credit.apply", summary, subject=customer, after={"applied": applied})
    return cents


def _directed_cents(account: Account, credit: Key, debit: Key) -> int:
    """What an instruction would come to. It moves nothing that another instruction or a correction has placed."""
    room_cents = account.movable_cents(debit, How.WRITE_OFF)
    corrects_cents = sum(own.cents for own in account.ledger.held(credit, (How.CORRECTION,)) if own.debit.key == debit)
    instruction = Instruction(debit, credit, min(account.movable_cents(credit), room_cents) + corrects_cents)
    matches = _instructed(account, instruction).ledger.matches[credit]
    return sum(own.cents for own in matches if own.instruction is instruction)


def _instructed(account: Account, instruction: Instruction) -> Account:
    return Account(replace(account.facts, instructions=[*account.facts.instructions, instruction]))


def _why_not_directed(account: Account, credit: Key | None, debit: Key) -> str:
    target = account.items[debit]
    if not credit:
        return NOTHING_TO_APPLY
    if gone := next((key for key in (credit, debit) if key not in account.ledger.left_cents), None):
        return f"{account.items[gone]} has been reversed."
    if not account.movable_cents(credit):
        return f"All of {account.items[credit]} has been directed, paid out or set against what it corrects."
    if not account.movable_cents(debit) or credit.kind != ItemKind.PAYMENT:
        return f"Nothing of {target} is open any longer."
    first = account.ledger.held(credit, BY_ITSELF)[0].debit
    return f"{target} did not yet exist when this money settled {account.items[first.key]}, so it stays there."


def instruct(
    customer_id: int, credit: Key, debit: Key, cents: int, day: date, *, is_directed: bool = True
) -> Application:
    """Unsaved. `day` is the first on which both stood."""
    return Application(
        customer_id=customer_id,
        debit_kind=debit.kind,
        debit_id=debit.id,
        credit_kind=credit.kind,
        credit_id=credit.id,
        amount_cents=cents,
        applied_date=day,
        is_directed=is_directed,
    )


def mark_to_pay_out(
    actor: Actor, credit: Key, *, pay_out: bool = True, now: datetime | None = None, shown: str | None = None
) -> None:
    """From today the credit settles no invoice by itself, and what it settled so is open again; or the reverse."""
    actor.require(Right.EDIT)
    now = now or timezone.now()
    with provider_lock(actor.provider):
        account = next(iter(find_accounts([credit])), None)
        if (
            not account
            or not (item := account.items.get(credit))
            or item.amount_cents >= 0
            or credit.kind == ItemKind.WRITE_OFF
        ):
            raise Refused("Only a credit or an overpayment can be paid out.")
        if item.pay_out == pay_out:
            raise Refused(f"{item} is {'already' if pay_out else 'not'} kept to be paid out.")
        today, spare_cents = actor.provider.local_date(now), account.spare_credits().get(credit, 0)
        if pay_out and not spare_cents:
            raise Refused(f"Nothing of {item} is left to pay out.")
        check_shown(pay_out_effect(account, credit, pay_out, today), shown)
        with following_write_offs(actor, [item.customer_id]):
            mark = PayOutMark.objects.create(
                customer_id=item.customer_id,
                item_kind=credit.kind,
                item_id=credit.id,
                marked_date=max(today, item.item_date),
                pay_out=pay_out,
                kept_cents=spare_cents,
                chosen_by=actor.user,
                chosen_at=now,
            )
        summary = f"Kept {item} to be paid out" if pay_out else f"Let {item} settle open invoices"
        log(actor, "credit.mark", summary, subject=mark.customer, after=snapshot(mark))


def can_take_back(application: Application) -> bool:
    """Release 0.1.0 also stored a write-off's matches, and an entry's with its own reversal. Those are no choices."""
    if ItemKind.WRITE_OFF in (application.debit_kind, application.credit_kind):
        return False
    if application.debit_kind != application.credit_kind or application.debit_kind == ItemKind.INVOICE:
        return True
    model = Payment if application.debit_kind == ItemKind.PAYMENT else OpeningReceivable
    return not model.objects.filter(pk__in=[application.debit_id, application.credit_id], reverses__gt=0).exists()


def take_back_application(actor: Actor, application: Application) -> None:
    """Withdraw an instruction, as if it had never been given. Its money goes to the oldest item."""
    actor.require(Right.EDIT)
    with provider_lock(actor.provider):
        if not Application.in_force().filter(pk=application.pk).exists():
            raise Refused("This has already been taken back.")
        if not can_take_back(application):
            raise Refused("A write-off or a reversal cannot be moved to another invoice.")
        credit, debit, cents = application.credit, application.debit, application.amount_cents
        undoing = instruct(application.customer_id, credit, debit, -cents, application.applied_date)
        undoing.undoes = application
        with following_write_offs(actor, [application.customer_id]):
            undoing.save()
        items = find_items([debit, credit])
        summary = f"Took {show_money(cents)} of {items[credit]} off {items[debit]}"
        log(actor, "credit.take_back", summary, subject=application.customer, before=snapshot(application))
