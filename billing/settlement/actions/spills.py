"""Spill days. A stored spill can span several days, so taking one day away may split it."""

from collections.abc import Collection
from datetime import date

from billing.settlement.models import Event
from billing.settlement.queries.events.periods import span_of_days
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.records import delete_record, save_record
from customers.models import Provider


def change_spill_days(
    actor: Actor, *, add: Collection[date] = (), remove: Collection[date] = (), reason: str = ""
) -> None:
    """Other days stay as they are, so two people can work on one month. Doing it again changes nothing."""
    actor.require(Right.EDIT)
    with provider_lock(actor.provider):
        for day in sorted(remove):
            for spill in _spills_on(actor.provider, day):
                _take_day_from(actor, spill, day, reason)
        for day in sorted(add):
            if not _spills_on(actor.provider, day):
                starts_at, ends_at = span_of_days(actor.provider, day, day)
                save_record(actor, Event(kind=Event.Kind.SPILL, starts_at=starts_at, ends_at=ends_at, reason=reason))


def _spills_on(provider: Provider, day: date) -> list[Event]:
    starts_at, ends_at = span_of_days(provider, day, day)
    return list(Event.objects.filter(kind=Event.Kind.SPILL, starts_at__lt=ends_at, ends_at__gt=starts_at))


def _take_day_from(actor: Actor, spill: Event, day: date, reason: str) -> None:
    starts_at, ends_at = span_of_days(actor.provider, day, day)
    pieces = [(start, end) for start, end in ((spill.starts_at, starts_at), (ends_at, spill.ends_at)) if start < end]
    if not pieces:
        delete_record(actor, spill, reason=reason)
    for piece, (start, end) in zip((spill, Event(kind=spill.kind, reason=spill.reason)), pieces, strict=False):
        piece.starts_at, piece.ends_at = start, end
        save_record(actor, piece, reason=reason)
