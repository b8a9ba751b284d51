"""The form that edits a whole definition. Its fields are named by their paths in the definition."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple, Self

from django import forms
from pydantic import ValidationError

from customers.errors import Remark
from customers.web.forms.asking import AskingForm
from tariffs.engine.definition import MAX_BANDS, Definition
from tariffs.engine.rates import DIRECTIONS
from tariffs.models import Tariff
from tariffs.queries.percents import doubt_percent
from tariffs.web.forms.definition_fields import (
    Fields,
    PercentNumberField,
    Section,
    identity_fields,
    rate_fields,
    reach_fields,
    rule_sections,
)
from tariffs.web.forms.versions import VersionForm

Values = dict[str, Any]
# What a part starts with when it is first turned on.
PART_DEFAULTS = {
    "account.short_percent": "100",
    "account.long_percent": "100",
    "directives.percent": "100",
    "intentional_short.high": "all_hours",
}
# What the band table edits in place. The rest of a band is in a fold beneath its row.
IN_THE_TABLE = {
    "limit.percent": "upper limit in percent",
    "limit.floor_mw": "least upper limit in MW",
    **{
        f"{side}.{key}": f"{side}, {words}"
        for side in DIRECTIONS
        for key, words in (("percent", "percent"), ("price", "percent of"))
    },
}
MONTHS = ("start_month", "order_reference", "confirmed")


class Fold(NamedTuple):
    title: str
    fields: list[forms.BoundField]
    is_open: bool
    section: Section | None = None


def values_of(definition: Definition) -> Values:
    """A definition as the form's initial values."""
    content = definition.model_dump(mode="json", exclude_none=True)
    values = PART_DEFAULTS | dict(_flatten(content)) | {"band_count": len(definition.bands)}
    values |= {section.switch: section.switch in content for section in rule_sections() if section.switch}
    return values | {f"bands.{i}.by_agreement": band.limit == "agreement" for i, band in enumerate(definition.bands)}


class DefinitionForm(VersionForm, AskingForm):
    """`fixed` holds the keys that the page does not let anyone change. Once valid, it has a `definition`."""

    band_count = forms.IntegerField(min_value=1, max_value=MAX_BANDS, widget=forms.HiddenInput)

    def __init__(self, data: Any, *, initial: Values, fixed: Values, tariff: Tariff | None = None) -> None:
        super().__init__(data, initial=initial, tariff=tariff)
        self.fixed = fixed
        if "code" not in fixed:
            # A new tariff supersedes nothing.
            self.leave_out("order_reference", "replace_later")
        try:
            self.count: int = self.fields["band_count"].clean(self["band_count"].value())
        except forms.ValidationError:
            self.count = initial["band_count"]
        self.identity = {name: field for name, field in identity_fields().items() if name not in fixed}
        self.band_parts = [
            [reach_fields(index, self.count), *(rate_fields(index, direction) for direction in DIRECTIONS)]
            for index in range(self.count)
        ]
        self.sections = rule_sections(str(initial.get("peak_timezone") or "UTC"))
        self.keys: Fields = dict(self.identity)
        for fields in [*(part for parts in self.band_parts for part in parts), *(s.fields for s in self.sections)]:
            self.keys |= fields
        self.fields |= self.keys
        for index in range(self.count):
            for name, words in IN_THE_TABLE.items():
                if field := self.fields.get(f"bands.{index}.{name}"):
                    field.widget.attrs["aria-label"] = f"Band {index + 1}, {words}"

    def rearranged(self, order: Iterable[int]) -> Self:
        """An unbound form that holds all that was typed, with these of its bands in this order."""
        typed = {field.name: field.data for field in self}
        values = {name: value for name, value in typed.items() if not name.startswith("bands.")}
        for new, old in enumerate(order):
            prefix = f"bands.{old}."
            values |= {
                f"bands.{new}.{name.removeprefix(prefix)}": typed[name] for name in typed if name.startswith(prefix)
            }
            values["band_count"] = new + 1
        form = type(self)(None, initial=values, fixed=self.fixed, tariff=self.tariff)
        form.opened_token = self.opened_token
        return form

    def layout(self) -> Values:
        """Only what is changed most stands open, and whatever has an error."""
        rules = [self._fold(section.title, section.fields, section) for section in self.sections]
        others = [name for name in VersionForm.base_fields if name not in MONTHS]
        return {
            "identity": self._fold("Name, status and dates of its text", self.identity),
            "months": self._bound(MONTHS),
            "indexes": self._fold("Price indexes and last month", others),
            "bands": [self._band(index) for index in range(self.count)],
            "used": [fold for fold in rules if self._is_used(fold)],
            "unused": [fold for fold in rules if not self._is_used(fold)],
            "may_add_band": self.count < MAX_BANDS,
        }

    def carried(self) -> list[tuple[str, str]]:
        """All that was sent, for the page that shows its effect to send again."""
        names = [name for name in (*self.fields, "follows") if name in self.data]
        return [(name, value) for name in names for value in self.data.getlist(name)]  # type: ignore[attr-defined]

    def name_error(self, field: forms.BoundField) -> str:
        """A label that makes sense away from its place on the page."""
        group, _, rest = field.name.partition(".")
        index, _, key = rest.partition(".")
        side = next((f", {side}" for side in DIRECTIONS if key.startswith(f"{side}.")), "")
        return f"Band {int(index) + 1}{side}: {field.label}" if group == "bands" else str(field.label)

    def listed_errors(self) -> list[tuple[forms.BoundField, str]]:
        return [(field, self.name_error(field)) for field in self.visible_fields() if field.errors]

    def _bound(self, names: Iterable[str]) -> list[forms.BoundField]:
        return [self[name] for name in names if name in self.fields and not self[name].is_hidden]

    def _fold(self, title: str, names: Iterable[str], section: Section | None = None) -> Fold:
        fields = self._bound(names)
        return Fold(title, fields, any(field.errors for field in fields), section)

    def _band(self, index: int) -> Values:
        names = {f"bands.{index}.{name}": name.replace(".", "_") for name in IN_THE_TABLE}
        folded = [self._fold("", (name for name in part if name not in names)) for part in self.band_parts[index]]
        cells = {names[field.name]: field for field in self._bound(names)}
        return cells | {"parts": folded, "is_open": any(fold.is_open for fold in folded)}

    def _is_used(self, fold: Fold) -> bool:
        switch = fold.section and fold.section.switch
        return fold.is_open or any(field.value() for field in ([self[switch]] if switch else fold.fields))

    def clean(self) -> None:
        for name in self._find_unused():
            # Nothing in a part that is turned off is checked or kept.
            self.errors.pop(name, None)
            self.cleaned_data[name] = None
        if self.errors.keys() & self.keys.keys():
            return
        try:
            self.definition = Definition.model_validate(self._content())
        except ValidationError as error:
            for fault in error.errors():
                place = getattr(fault.get("ctx", {}).get("error"), "place", fault["loc"])
                if place[:1] == ("persistent_tests",) and len(place) > 1:
                    place = (place[0], self._filled_tests()[int(place[1])], *place[2:])
                name, message = ".".join(map(str, place)), fault["msg"].removeprefix("Value error, ")
                if fault["type"] == "missing":
                    message = "give all three figures, or none" if "tests" in name else "give both figures, or neither"
                self.add_error(name if name in self.fields else None, f"{message[0].upper()}{message[1:]}.")

    def ask_about_percents(self) -> None:
        """Once it is valid. A percent that the version began with has been accepted before."""
        self.ask(
            [
                Remark(name, doubt)
                for name, field in self.keys.items()
                if isinstance(field, PercentNumberField)
                and (doubt := doubt_percent(self.cleaned_data[name], field.likely_from))
                and self.cleaned_data[name] != Decimal(str(self.initial.get(name) or 0))
            ]
        )

    def _find_unused(self) -> set[str]:
        off = [f"{section.switch}." for section in self.sections if section.switch and not self[section.switch].data]
        off += [f"bands.{i}.limit." for i in range(self.count - 1) if self[f"bands.{i}.by_agreement"].data]
        return {name for name in self.keys if name.startswith(tuple(off))}

    def _filled_tests(self) -> list[int]:
        given = (name.split(".") for name in self.keys if self.cleaned_data[name] is not None)
        return sorted({int(path[1]) for path in given if path[0] == "persistent_tests"})

    def _content(self) -> Values:
        content: Values = dict(self.fixed)
        switches = {section.switch for section in self.sections}
        for name in self.keys.keys() - switches:
            if (value := self.cleaned_data[name]) is None or value == "":
                continue
            *parents, key = name.split(".")
            part = content
            for parent in parents:
                part = part.setdefault(parent, {})
            part[key] = value
        content["bands"] = [content["bands"][str(index)] for index in range(self.count)]
        content["persistent_tests"] = [content["persistent_tests"][str(index)] for index in self._filled_tests()]
        for band in content["bands"]:
            if band.pop("by_agreement", False):
                band["limit"] = "agreement"
        return content


def _flatten(part: Values, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in part.items():
        if key in ("bands", "persistent_tests"):
            value = dict(enumerate(value))
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
