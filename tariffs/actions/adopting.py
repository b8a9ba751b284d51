"""Adopting a definition as staff do: indexes are named by code, and the page that they came from may be stale."""

from datetime import date
from typing import Any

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
        if find_by_code(PriceIndex.objects, price_index, field="price_index") == replaced.price_index:
            index_posted_date = index_posted_date or replaced.index_posted_date
        elif index_posted_date is None:
            raise Refused(
                f"This changes the price index from {replaced.price_index}. Say when the change was posted.",
                field="index_posted_date",
            )
        tariff.name = definition.name
        save_record(actor, tariff, right=Right.ADMINISTER)
        details |= {"start_month": start_month, "price_index": price_index, "index_posted_date": index_posted_date}
        return _adopt(actor, definition, **details)


def _adopt(
    actor: Actor,
    definition: Definition,
    *,
    price_index: str,
    cost_index: str = "",
    disposal_index: str = "",
    **details: Any,
) -> TariffVersion:
    def find_or_add(code: str, field: str) -> PriceIndex:
        return find_by_code(PriceIndex.objects, code, field=field) or save_record(actor, PriceIndex(code=code))

    price = find_or_add(price_index, "price_index")
    cost = find_or_add(cost_index, "cost_index") if cost_index and definition.pricing.greater_of_cost else None
    disposal = find_or_add(disposal_index, "disposal_index") if disposal_index and definition.uses_disposal else None
    if disposal and disposal in (price, cost):
        raise Refused("Disposal costs need an index of their own.", field="disposal_index")
    return adopt_tariff(actor, definition, price_index=price, cost_index=cost, disposal_index=disposal, **details)
