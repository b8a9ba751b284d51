from collections.abc import Mapping, Sequence
from typing import Any

from django import forms

from billing.intake.models.tags import MAX_POINT_LENGTH
from billing.intake.queries.tags.mapping import OtherSchedules, PointChange
from billing.intake.web.forms.uploads import OptionsForm, RevisionForm
from customers.models import Resource
from customers.web.forms.base import PageForm
from customers.web.forms.fields import CodeField, DayField, ReasonField

# More are typed, since a page may post only so many fields.
MOST_CHECKBOXES = 300


class TagOptionsForm(OptionsForm):
    def reading_fields(self) -> list[forms.BoundField]:
        return [field for field in super().reading_fields() if field.name not in ("series", "peak_timezone")]


class CoverForm(RevisionForm):
    renamed = {"period": "last_date"}

    first_date = DayField(label="First day")
    last_date = DayField(label="Last day")
    reach = forms.ChoiceField(
        label="It has every tag at",
        widget=forms.RadioSelect,
        choices=[("all", "All points"), ("chosen", "Only some points")],
    )

    def __init__(self, data: Any, *, offered: Mapping[str, str], chosen: Sequence[str], **kwargs: Any) -> None:
        """`offered` has a label for each point."""
        super().__init__(data, **kwargs)
        advice = "A tag is replaced if either end is chosen, so leave out a hub that other senders use."
        shared: dict[str, Any] = {"label": "Points", "required": False}
        self.fields["points"] = (
            forms.MultipleChoiceField(
                choices=list(offered.items()),
                initial=chosen,
                widget=forms.CheckboxSelectMultiple,
                help_text=advice,
                **shared,
            )
            if len(offered) <= MOST_CHECKBOXES
            else forms.CharField(
                initial="\n".join(chosen), widget=forms.Textarea, help_text=f"One to a line. {advice}", **shared
            )
        )

    @property
    def points_chosen(self) -> list[str] | None:
        given = self.cleaned_data["points"]
        names = [line for line in given.splitlines() if line.strip()] if isinstance(given, str) else given
        return None if self.cleaned_data["reach"] == "all" else names


class PointForm(PageForm):
    """Gives a point to a resource."""

    point = forms.CharField(max_length=MAX_POINT_LENGTH, help_text="A source or sink, as the tags name it.")
    resource = CodeField(
        Resource, help_text="Its name or code.", widget=forms.TextInput({"list": "names", "autocomplete": "off"})
    )
    start_date = DayField(label="First day", required=False, help_text="To move a point, the day of the move.")
    end_date = DayField(label="Last day", required=False, help_text="Blank has no end.")
    other_schedules = forms.ChoiceField(
        label="The schedule that the resource already has on those days",
        required=False,
        widget=forms.RadioSelect,
        choices=[(OtherSchedules.END, "The tags replace it"), (OtherSchedules.KEEP, "The tags add to it")],
    )
    reason = ReasonField(label="Note", required=False, widget=forms.TextInput)

    @property
    def change(self) -> PointChange:
        return PointChange(*(self.cleaned_data.get(name) for name in ("point", "resource", "start_date", "end_date")))  # type: ignore[arg-type]


class UnmapForm(PointForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        del self.fields["resource"], self.fields["other_schedules"]
        self.fields["start_date"].help_text = "Blank unmaps it from the start."
