"""Adopting a definition as staff do: indexes are named by code, and the page that they came from may be stale."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from django.db import transaction

from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.checking import Way, require_sound
from customers.actions.records import save_record
from customers.errors import Refused, Remark
from customers.queries.codes import find_by_code
from customers.values.months import Month
from tariffs.actions.versions import adopt_tariff
from tariffs.engine.definition import Definition
from tariffs.models import PriceIndex, Tariff, TariffVersion
from tariffs.models.tariffs import INDEXES

# Customers are told when one of these changes.
POSTED_INDEXES = ("price_index", "long_price_index", "instructed_price_index")


def add_tariff(actor: Actor, definition: Definition, *, way: Way = Way.PROGRAM, **details: Any) -> TariffVersion:
    """Adopt a definition as a new tariff. `details` are those of `adopt_tariff`, with indexes as codes."""
    actor.require(Right.ADMINISTER)
    with provider_lock(actor.provider):
        check_new_tariff(actor, definition, way)
        return _adopt(actor, definition, **details)


def check_new_tariff(actor: Actor, definition: Definition, way: Way) -> list[Remark]:
    """Refuse its code, or give the warnings."""
    if Tariff.objects.filter(code=definition.code).exists():
        raise Refused(f"You already have a tariff with the code {definition.code}.", field="code")
    tariff = Tariff(code=definition.code, name=definition.name, applies_to=definition.applies_to)
    return require_sound(actor, tariff, way)


def add_version(
    actor: Actor,
    tariff: Tariff,
    definition: Definition,
    *,
    follows: int,
    start_month: Month,
    price_index: str,
    index_posted_date: date | None = None,
    **details: Any,
) -> TariffVersion:
    """Add the version after number `follows`. A change of price index must say when it was posted."""
    actor.require(Right.ADMINISTER)
    with provider_lock(actor.provider):
        latest = tariff.versions.last()
        if latest is None or latest.number != follows:
            raise Refused(
                f"The versions of {tariff} have changed since you opened this page. "
                "Look at them in another tab, and save again if yours is still wanted."
            )
        replaced = tariff.version_for(start_month)
        details |= {"price_index": price_index}
        changed = next((name for name in POSTED_INDEXES if _is_other(replaced, name, details.get(name, ""))), None)
        if changed is None:
            index_posted_date = index_posted_date or replaced.index_posted_date
        elif index_posted_date is None:
            label, was = getattr(TariffVersion, changed).field.verbose_name, getattr(replaced, changed) or "none"
            raise Refused(
                f"This changes the {label} from {was}. Say when the change was posted.", field="index_posted_date"
            )
        tariff.name = definition.name
        save_record(actor, tariff, right=Right.ADMINISTER)
        return _adopt(actor, definition, start_month=start_month, index_posted_date=index_posted_date, **details)


def _is_other(version: TariffVersion, name: str, code: str) -> bool:
    stored = getattr(version, name)
    if not (code and stored):
        return bool(code or stored)
    return bool(find_by_code(PriceIndex.objects, code, field=name) != stored)


def _adopt(actor: Actor, definition: Definition, **details: Any) -> TariffVersion:
    unused = {
        "cost_index": not definition.pricing.greater_of_cost,
        "disposal_index": not definition.uses_disposal,
        "instructed_price_index": not definition.by_interval,
    }
    indexes: dict[str, Any] = {
        name: find_by_code(PriceIndex.objects, code, field=name) or save_record(actor, PriceIndex(code=code))
        for name in INDEXES
        if ((code := details.pop(name, "")) or name == "price_index") and not unused.get(name)
    }
    if (disposal := indexes.get("disposal_index")) and list(indexes.values()).count(disposal) > 1:
        raise Refused("Disposal costs need an index of their own.", field="disposal_index")
    return adopt_tariff(actor, definition, **indexes, **details)


@contextmanager
def rehearsal() -> Iterator[None]:
    """Whatever is saved inside can be read back, and is then undone."""
    with transaction.atomic():
        yield
        transaction.set_rollback(True)
