"""Keeping write-offs no larger than the debts that they stand on."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace

from billing.invoices.models import Invoice
from billing.receivables.models import Key, WriteOff
from billing.receivables.queries.matching.facts import Change
from billing.receivables.queries.matching.reading import read_facts
from billing.receivables.queries.matching.write_backs import plan_write_backs
from billing.receivables.queries.write_offs import read_written_off
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.models import Customer
from customers.platform.activity import log, snapshot


@contextmanager
def following_write_offs(actor: Actor, customer_ids: Collection[int]) -> Iterator[None]:
    """Around any write to these customers' accounts, inside the provider's lock."""
    before = read_written_off(customer_ids)
    yield
    for pk, facts in read_written_off(customer_ids).items():
        _store(actor, pk, plan_write_backs(facts, before=before[pk]))


def follow_documents(actor: Actor, invoices: list[Invoice]) -> None:
    new = {Key("invoice", own.pk) for own in invoices}
    for pk, facts in read_written_off({own.customer_id for own in invoices}).items():
        before = replace(facts, items=[own for own in facts.items if own.key not in new])
        _store(actor, pk, plan_write_backs(facts, before=before))


def write_back_excess(actor: Actor, customer: Customer, *, expected_cents: int | None = None) -> int:
    """Reverse what release 0.1.0 left written off of debts since corrected or paid. Returns the cents reversed."""
    actor.require(Right.APPROVE)
    with provider_lock(actor.provider):
        if not (changes := plan_write_backs(read_facts([customer.pk])[customer.pk])):
            raise Refused("Nothing is written off that was not owed.")
        if expected_cents not in (None, cents := sum(own.cents for own in changes)):
            raise Refused("The amount has changed since you opened the page. Check it again.")
        _store(actor, customer.pk, changes)
    return cents


def _store(actor: Actor, customer_id: int, changes: list[Change]) -> None:
    for key, day, cents in changes:
        why = "The debt was corrected or paid." if cents > 0 else "What had reversed it no longer stands."
        row = WriteOff.objects.create(
            customer_id=customer_id,
            amount_cents=-cents,
            entry_date=day,
            note=why,
            adjusts_id=key.id,
            recorded_by=actor.user,
        )
        log(actor, "write_off.adjust", f"{row}: {row.customer}", subject=row, reason=why, after=snapshot(row))
