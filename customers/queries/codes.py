"""The one rule for matching a code: an exact match wins, then the only one in any case."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, Generic, TypeVar

from django.db.models import Q

from customers.errors import Refused

R = TypeVar("R")
SHOWN_CHARACTERS = 70


class Codes(Generic[R]):
    """Records by their codes. Twins, which differ only in case, are never taken for each other."""

    def __init__(self, records: Iterable[R], noun: str, attribute: str = "code") -> None:
        self.noun, self.attribute = noun, attribute
        self._folded: dict[str, dict[str, R]] = defaultdict(dict)
        for record in records:
            self.add(record)

    @classmethod
    def of(cls, model: Any) -> "Codes[Any]":
        return cls(model.objects.all(), str(model._meta.verbose_name))

    def add(self, record: R) -> None:
        code = getattr(record, self.attribute)
        self._folded[code.casefold()][code] = record

    def in_any_case(self, text: str) -> dict[str, R]:
        return self._folded.get(text.casefold(), {})

    def find(self, text: str, *, field: str | None = None) -> R | None:
        """None if it is unknown. `field` is where a refusal is shown."""
        alike = self.in_any_case(text)
        if text not in alike and len(alike) > 1:
            twins = " or ".join(f"'{code}'" for code in sorted(alike))
            raise Refused(f"'{text}' could be the {self.noun} {twins}. Write it in the same case.", field=field)
        return alike.get(text) or next(iter(alike.values()), None)

    def get(self, text: str, *, field: str | None = None) -> R:
        if (record := self.find(text, field=field)) is None:
            shown = text[:SHOWN_CHARACTERS] + "…" * (len(text) > SHOWN_CHARACTERS)
            raise Refused(f"No {self.noun} has the {self.attribute} '{shown}'.", field=field)
        return record


def codes_like(rows: Any, text: str, attribute: str = "code") -> Codes[Any]:
    """Those of a manager's or queryset's rows that one code could mean."""
    # Folded here, since SQLite knows the case of ASCII letters only.
    folded = text.casefold()
    ids = [pk for pk, code in rows.order_by().values_list("pk", attribute) if code.casefold() == folded]
    return Codes(rows.filter(pk__in=ids), str(rows.model._meta.verbose_name), attribute)


def find_by_code(rows: Any, text: str, *, field: str | None = None) -> Any:
    return codes_like(rows, text).find(text, field=field)


def get_by_code(rows: Any, text: str, *, field: str | None = None) -> Any:
    return codes_like(rows, text).get(text, field=field)


def holding(text: str, *columns: str) -> Q:
    """A search: the rows that have this text in one of these columns, in any case."""
    return Q(*((f"{column}__icontains", text) for column in columns), _connector=Q.OR)
