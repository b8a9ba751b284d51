"""The fields of the reading options, for an upload and for a profile."""

from collections.abc import Mapping
from hashlib import sha256
from typing import Any

from django import forms

from billing.intake.queries.uploads.option_words import label_option, list_answers
from billing.intake.queries.uploads.peak_calendars import list_peak_zones
from billing.intake.reading import CHOICES
from customers.form_fields import MonthFormField
from customers.values.zones import show_zone
from customers.web.forms.base import PageForm


def name_field(option: str) -> str:
    """A sender's code may have any characters, which a field's name may not."""
    return f"answer_{sha256(option.encode()).hexdigest()[:12]}" if ":" in option else option


class OptionFields(PageForm):
    """Has a field for each option, and for each answer about a sender's code that is among the `saved`."""

    takes_month = True

    def __init__(self, *args: Any, saved: Mapping[str, str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.saved, zones = saved, sorted({*list_peak_zones(), saved.get("peak_timezone", "")} - {""})
        offered = {option: list_answers(option) for option in CHOICES}
        if len(zones) > 1 or "peak_timezone" in saved:
            offered["peak_timezone"] = list_answers("peak_timezone") | {zone: show_zone(zone) for zone in zones}
        offered |= {option: list_answers(option) for option in sorted(saved) if ":" in option}
        fields: dict[str, forms.Field] = {
            option: forms.ChoiceField(choices=list(choices.items())) for option, choices in offered.items()
        }
        fields |= {"sheet": forms.CharField(max_length=200), "series": forms.CharField(max_length=200)}
        fields |= {"month": MonthFormField()} if self.takes_month else {}
        self.option_names = {name_field(option): option for option in fields}
        for option, field in fields.items():
            field.label, field.required, field.initial = label_option(option), False, saved.get(option)
            field.widget.is_required = False
            self.fields[name_field(option)] = field

    def reading_fields(self) -> list[forms.BoundField]:
        return [self[name] for name, option in self.option_names.items() if ":" not in option]

    def answer_fields(self) -> list[forms.BoundField]:
        return [self[name] for name, option in self.option_names.items() if ":" in option]

    @property
    def options(self) -> dict[str, str]:
        """An answer that the page did not have stays."""
        sent = {name: option for name, option in self.option_names.items() if name in self.data or ":" not in option}
        typed = {option: self.cleaned_data[name] for name, option in sent.items()}
        return {option: str(value) for option, value in {**self.saved, **typed}.items() if value}
