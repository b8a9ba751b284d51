"""Keeps every query and write inside one provider."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from django.db import OperationalError, connection, models, transaction
from django.utils import timezone
from django_scopes import ScopeError, get_scope, scope
from django_scopes.manager import DisabledQuerySet

from customers.access.seats import LOCKED, Seat, current_seat
from customers.errors import Busy
from customers.values.zones import using_zone

if TYPE_CHECKING:
    from customers.models import Provider

M = TypeVar("M", bound=models.Model)

QUERY_CANCELED = "57014"


@contextmanager
def provider_scope(provider: "Provider") -> Iterator[None]:
    """Work as one provider: its rows alone, and its time zone."""
    with scope(provider=provider), timezone.override(provider.zone), using_zone(provider.zone):
        yield


@contextmanager
def provider_lock(provider: "Provider") -> Iterator[None]:
    """One transaction under the lock that orders a provider's input writes, freezing, issuing and log.

    Take it first and briefly, after parsing or computing. It can be taken again inside itself.
    A request that waits too long raises Busy, unless it has had the lock before and so may have saved a part.
    """
    seat = current_seat()
    row = type(provider).objects.filter(pk=provider.pk).values_list("pk")
    # The plain FOR UPDATE would deadlock against other transactions' foreign-key checks.
    locking = row.select_for_update(no_key=True)
    with transaction.atomic():
        if seat is None or seat.has_locked:
            locking.get()
        elif not row.select_for_update(no_key=True, skip_locked=True):
            _wait_briefly(seat, locking)
        if seat:
            seat.has_locked = True
        yield


def _wait_briefly(seat: Seat, locking: models.QuerySet[Any, Any]) -> None:
    with seat.waiting() as seconds, connection.cursor() as cursor:
        # A lock_timeout would start afresh with each holder.
        cursor.execute(f"SET LOCAL statement_timeout = {int(seconds * 1000)}")
        try:
            locking.get()
        except OperationalError as error:
            if getattr(error.__cause__, "sqlstate", None) == QUERY_CANCELED:
                raise Busy(LOCKED) from None
            raise
        cursor.execute("SET LOCAL statement_timeout TO DEFAULT")


def guard_write(record: Any) -> None:
    """Give a new row the provider in scope, and refuse one that belongs or points to another."""
    state = get_scope()
    if not state.get("_enabled", True):
        return
    if (provider := state.get("provider")) is None:
        raise ScopeError(f"A provider must be in scope to write a {type(record).__name__}.")
    if record.provider_id is None:
        record.provider = provider
    for row in (record, *record._state.fields_cache.values()):
        if getattr(row, "provider_id", provider.pk) != provider.pk:
            raise ScopeError(f"This {type(row).__name__} belongs to another provider.")


class ProviderManager(models.Manager[M]):
    """Sees the rows of the provider in scope, and raises when there is none."""

    def get_queryset(self) -> models.QuerySet[M]:
        state = get_scope()
        if not state.get("_enabled", True):
            return super().get_queryset()
        if state.get("provider") is None:
            return DisabledQuerySet(self.model, using=self._db, missing_scopes={"provider"})
        return super().get_queryset().filter(provider=state["provider"].pk)

    def bulk_create(self, objs: Iterable[M], *args: Any, **kwargs: Any) -> list[M]:
        rows = list(objs)
        for row in rows:
            guard_write(row)
        return super().bulk_create(rows, *args, **kwargs)
