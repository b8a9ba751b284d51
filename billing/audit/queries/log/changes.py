"""An entry's before and after, in the words and units that people use."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

from django.utils import timezone

from customers.values.dates import show_moment
from customers.values.units import (
    LIMIT_PERCENT_PLACES,
    from_units,
    show_money,
    show_multiplier,
    show_mwh,
    show_percent,
    show_price,
)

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
WORDS = {"kwh": "energy", "cents": "amount", "ip": "IP", "sha256": "SHA-256"}


class FieldChange(NamedTuple):
    """None is a side that the entry does not have."""

    key: str
    label: str
    before: str | None
    after: str | None

    @property
    def text(self) -> str:
        sides = [side or "blank" for side in (self.before, self.after) if side is not None]
        return f"{self.label}: {' → '.join(sides)}"


def list_changes(entry: str, *, name_record: Callable[[str, Any], str | None] = lambda *_: None) -> list[FieldChange]:
    """What differs, or with only a before or an after, all of it that is not blank."""
    try:
        content = json.loads(entry)
        before, after = (dict(_flatten(content[side] or {})) for side in ("before", "after"))
    except (ValueError, LookupError, TypeError, AttributeError):
        return []  # damaged, which `verify` names

    def show(side: dict[str, Any], key: str) -> str | None:
        return (name_record(key, side[key]) or show_value(key, side[key])) if key in side else None

    changes = [
        FieldChange(key, _label(key), show(before, key), show(after, key))
        for key in {**before, **after}
        if before.get(key) != after.get(key)
    ]
    return [change for change in changes if change.before or change.after]


def show_value(key: str, value: Any) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "Yes" if value else "No"
        case int():
            return next((show(value) for unit, show in UNITS.items() if f"_{key}".endswith(f"_{unit}")), str(value))
        case list():
            more = f" and {len(value) - MAX_LISTED:,} more" if len(value) > MAX_LISTED else ""
            joint = "; " if any(isinstance(one, dict | list) for one in value) else ", "
            return joint.join(show_value(key, one) for one in value[:MAX_LISTED]) + more
        case dict():
            shown = ((name, show_value(name, one)) for name, one in value.items())
            return ", ".join(f"{_label(name)}: {text}" for name, text in shown if text)
    if key.endswith("_at"):
        with suppress(ValueError, OverflowError):
            return show_moment(timezone.localtime(datetime.fromisoformat(str(value))))
    return str(value)


def _flatten(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}_")
        else:
            yield prefix + name, value


def _label(key: str) -> str:
    words = " ".join(WORDS.get(word, word) for word in re.sub(r"_(cents|kwh|kw|ppm|bp|id)$", "", key).split("_"))
    return words[:1].upper() + words[1:]
