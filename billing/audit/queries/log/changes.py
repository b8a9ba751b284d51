"""An entry's before and after, in the words and units that people use."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from django.utils import timezone
from django.utils.text import capfirst

from billing.audit.queries.log.naming import Names, read_named_invoice, target_of
from billing.audit.queries.log.subjects import find_model
from billing.invoices.models import Invoice
from customers.values.dates import show_days_in, show_moment
from customers.values.months import Month
from customers.values.units import (
    LIMIT_PERCENT_PLACES,
    from_units,
    show_money,
    show_multiplier,
    show_mwh,
    show_percent,
    show_price,
)
from customers.values.wording import count_of
from customers.values.zones import show_zone
from tariffs.definitions import InvalidDefinition, check_definition
from tariffs.queries.wording.rules import state_rules

MAX_LISTED = 20
# By the end of a name. The first that fits is used.
UNITS: dict[str, Callable[[int], str]] = {
    "cents": show_money,
    "kwh": lambda kwh: f"{show_mwh(kwh)} MWh",
    "kw": lambda kw: f"{show_mwh(kw)} MW",
    "multiplier_ppm": show_multiplier,
    "ppm": lambda ppm: f"{from_units(ppm, LIMIT_PERCENT_PLACES).normalize():f}%",
    "bp": show_percent,
    "price": lambda price: f"{show_price(price)}/MWh",
}
WORDS = {"kwh": "energy", "cents": "amount", "ip": "IP"}
LABELS = {
    "awaits_staff": "Awaits our answer",
    "count": "Documents",
    "entry_count": "Journal entries",
    "first_number": "First document",
    "held": "Documents held",
    "hour_cents": "Allocated",
    "hourly_kwh": "Energy each hour",
    "is_foreign": "Someone else's point",
    "last_number": "Last document",
    "mails": "Mails to send",
    "named": "For",
    "riding": "Small differences kept for later",
    "row_count": "Rows",
    "slug": "Short name",
    "size_bytes": "Size in bytes",
}
# They mean nothing to a reader. The entry's hashed text has them, and a search finds them there.
TECHNICAL = re.compile(
    r".*(digests?|sha256|_id)|once_key|(known_)?head|progress_at|tries|requeues|closed|lines|item_kind"
)
# People's own words, which are shown as they were typed.
TYPED = re.compile(r".*(name|code|reason|note|reference|prefix|text|comment|label|clause|authority)")
HOUR_KEY = re.compile(r"[0-9-]{10} HE[0-9]{2}\*?")


class FieldChange(NamedTuple):
    """None is a side that the entry does not have."""

    key: str
    label: str
    before: str | None
    after: str | None

    @property
    def text(self) -> str:
        """For a file."""
        sides = [side or "blank" for side in (self.before, self.after) if side is not None]
        return f"{self.label}: {' → '.join(sides)}"

    @property
    def sentence(self) -> str:
        if self.before and self.after:
            words = f"{self.label} changed from {self.before} to {self.after}"
        elif self.before:
            words = f"{self.label} was {self.before}" + (", and is now blank" if self.after == "" else "")
        else:
            words = f"{self.label}: {self.after}"
        return f"{words.removesuffix('.')}."


class Told(NamedTuple):
    changes: list[FieldChange]
    issued: range  # the sequences of any documents


def tell_entries(entries: Sequence[str], names: Names) -> list[Told]:
    """Of each: what differs, or with only a before or an after, all of it that is not blank."""
    parsed = [_Entry(text, names) for text in entries]
    names.learn(side for entry in parsed for side in (entry.before, entry.after))
    return [Told(entry.list_changes(), names.issued(entry.after)) for entry in parsed]


def list_changes(entry: str) -> list[FieldChange]:
    return tell_entries([entry], Names())[0].changes


class _Entry:
    def __init__(self, text: str, names: Names) -> None:
        self.names = names
        try:
            content = json.loads(text)
            self.before, self.after = (dict(_flatten(content[side] or {})) for side in ("before", "after"))
        except (ValueError, LookupError, TypeError, AttributeError):
            content, self.before, self.after = {}, {}, {}  # damaged, which `verify` names
        self.fields = _fields_of(str(content.get("subject_type")))
        self.is_price = "(price), " in str(content.get("summary"))

    def list_changes(self) -> list[FieldChange]:
        before, after = self.before, self.after
        changes = [
            FieldChange(
                key, self._label(key), *(self._show(key, own[key]) if key in own else None for own in (before, after))
            )
            for key in before | after
            if before.get(key) != after.get(key) and (target_of(key) or not TECHNICAL.fullmatch(key))
        ]
        return [change for change in changes if change.before or change.after]

    def _label(self, key: str) -> str:
        if key in self.fields and key not in LABELS:
            return capfirst(re.sub(r" \(.*\)$| (cents|kwh|kw|ppm|bp)$", "", self.fields[key][0]))
        return _label(key)

    def _show(self, key: str, value: Any) -> str:
        if type(value) is int and (model := target_of(key)):
            return self.names.record(model, value) if value >= 0 else "Asked each time"
        if key == "named" and (pk := read_named_invoice(value)):
            return self.names.record(Invoice, pk)
        if isinstance(value, list) and key in ("hours", "files", "hour_cents"):
            return self._show_list(key, value)
        if value is not None and HOUR_KEY.fullmatch(key):
            with suppress(ArithmeticError, ValueError, TypeError):
                if isinstance(value, str):  # with its fraction of a kWh
                    return f"{Decimal(value).scaleb(-3):,f} MWh"
                return UNITS["price" if self.is_price else "kwh"](value)
        choices = self.fields[key][1] if key in self.fields else {}
        return choices[value] if isinstance(value, str) and value in choices else show_value(key, value)

    def _show_list(self, key: str, values: list[Any]) -> str:
        if key == "hours":
            return show_value("name", [self.names.hour(str(value)) for value in values])
        with suppress(TypeError, ValueError):
            if key == "hour_cents":
                return f"{show_money(sum(cents for _, cents in values))} of {count_of(len(values), 'hour')}"
        return count_of(len(values), "file") if values else ""


def show_value(key: str, value: Any) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "Yes" if value else "No"
        case int():
            plain = str(value) if key.endswith(("number", "day")) else f"{value:,}"
            return next((show(value) for unit, show in UNITS.items() if f"_{key}".endswith(f"_{unit}")), plain)
        case list():
            more = f" and {len(value) - MAX_LISTED:,} more" if len(value) > MAX_LISTED else ""
            joint = "; " if any(isinstance(one, dict | list) for one in value) else ", "
            return joint.join(show_value(key, one) for one in value[:MAX_LISTED]) + more
        case dict():
            shown = ((name, show_value(name, one)) for name, one in value.items() if not TECHNICAL.fullmatch(name))
            return ", ".join(f"{_label(name)}: {text}" for name, text in shown if text)
    return str(value) if TYPED.fullmatch(key) else _show_word(key, str(value))


def _show_word(key: str, text: str) -> str:
    with suppress(ValueError, OverflowError):
        if key.endswith("_at"):
            return show_moment(timezone.localtime(datetime.fromisoformat(text)))
        if re.fullmatch(r"[0-9]{4}-[0-9]{2}", text):
            return Month(text).label
    if key.endswith("timezone"):
        return show_zone(text)
    if re.fullmatch(r"[0-9a-f]{64}", text):
        return "Recorded"
    return text.replace("_", " ") if re.fullmatch(r"[a-z]+(_[a-z]+)+", text) else show_days_in(text)


def _flatten(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if name == "content" and (rules := _state_definition(json.dumps(value))):
            yield from rules.items()
        elif isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}_")
        else:
            yield prefix + name, value


@lru_cache(maxsize=64)
def _state_definition(text: str) -> dict[str, str]:
    try:
        definition = check_definition(json.loads(text))
    except InvalidDefinition:
        return {}
    return {"name": definition.name, "status": definition.status, **state_rules(definition)}


@lru_cache(maxsize=256)
def _fields_of(subject_type: str) -> dict[str, tuple[str, dict[str, str]]]:
    """The words for each column of a record, and for its choices."""
    model = find_model(subject_type)
    return {
        field.attname: (str(field.verbose_name), {str(value): str(words) for value, words in field.flatchoices})
        for field in (model._meta.concrete_fields if model else ())
    }


@lru_cache(maxsize=4096)
def _label(key: str) -> str:
    if key.startswith("mapping_"):
        return f"Where {key.removeprefix('mapping_')} goes"
    words = [WORDS.get(word, word) for word in re.sub(r"_(cents|kwh|kw|ppm|bp|id)$", "", key).split("_")]
    return LABELS.get(key) or capfirst(" ".join(_show_word("", word) for word in words))
