"""Today's names of the records that entries point to by id, read in a few queries for many entries."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from django.db.models import Model

from billing.disputes.queries.hours import HourKey
from billing.invoices.models import Invoice
from billing.settlement.models import Run
from customers.models import Customer, Resource, Series, Source, User
from customers.values.wording import label_of
from tariffs.models import PriceIndex, Tariff

# By a key's whole name. The first that fits is used.
TARGETS: dict[str, Any] = {
    r"customer_id|requested_for_id": Customer,
    r"resource_id": Resource,
    r"tariff_id": Tariff,
    r"series_id|mapping_.*": Series,
    r".*index_id": PriceIndex,
    r"invoice_id|credited_by_id": Invoice,
    r"run_id": Run,
    r"source_id|original_id": Source,
    r".*_by_id|owner_id|user_id": User,
}
_TARGET = re.compile("|".join(f"({pattern})" for pattern in TARGETS))
LARGEST_ID = 2**63


def target_of(key: str) -> Any:
    found = _TARGET.fullmatch(key)
    return list(TARGETS.values())[found.lastindex - 1] if found and found.lastindex else None


class Names:
    def __init__(self) -> None:
        self._records: dict[type[Model], dict[int, Any]] = defaultdict(dict)
        self._sequences: dict[str, int | None] = {}

    def learn(self, sides: Iterable[dict[str, Any]]) -> None:
        wanted, numbers = defaultdict(set), set[str]()
        for side in sides:
            for model, pk in _list_ids(side):
                if pk not in self._records[model] and 0 <= pk < LARGEST_ID:
                    wanted[model].add(pk)
            numbers.update(str(side[key]) for key in ("first_number", "last_number") if key in side)
        for model, pks in wanted.items():
            self._records[model] |= dict.fromkeys(pks) | model.objects.in_bulk(pks)
        if numbers := numbers - self._sequences.keys():
            found = Invoice.objects.filter(number__in=numbers).values_list("number", "sequence")
            self._sequences |= dict.fromkeys(numbers) | dict(found)

    def record(self, model: Any, pk: int) -> str:
        found = self._records[model].get(pk)
        return label_of(found) if found else f"A {model._meta.verbose_name} that is no longer stored"

    def hour(self, text: str) -> str:
        key = HourKey.parse(text)
        run, resource = (
            (key and self._records[Run].get(key.run_id)),
            key and self._records[Resource].get(key.resource_id),
        )
        return f"{resource} {run.hours.name(key.position)}" if key and run and resource else text

    def issued(self, side: dict[str, Any]) -> range:
        """The sequences of the documents that an entry issued."""
        first, last = (self._sequences.get(str(side.get(key))) for key in ("first_number", "last_number"))
        return range(first, last + 1) if first and last else range(0)


def read_named_invoice(value: Any) -> int | None:
    found = re.fullmatch(r"invoice-([0-9]{1,18})", str(value))
    return int(found[1]) if found else None


def _list_ids(side: dict[str, Any]) -> Iterator[tuple[Any, int]]:
    for key, value in side.items():
        if type(value) is int and (model := target_of(key)):
            yield model, value
        elif key == "named" and (pk := read_named_invoice(value)):
            yield Invoice, pk
        elif key == "hours" and isinstance(value, list):
            for hour in filter(None, map(HourKey.parse, map(str, value))):
                yield from ((Run, hour.run_id), (Resource, hour.resource_id))
