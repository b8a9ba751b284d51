"""Event forms. People choose a direction in words and type a size, so that no sign is mistyped."""

from datetime import date
from typing import Any

from django import forms

from billing.settlement.models import Event
from billing.settlement.models.event_kinds import direction_of
from billing.settlement.queries.events.periods import HOURS_ENDING, HourEnding, first_and_last_hours
from customers.errors import Refused
from customers.fields import KwhField
from customers.form_fields import ScaledFormField
from customers.models import Provider, Resource
from customers.values.months import DAY, HOUR, Month, show_clock
from customers.values.units import MWH_PLACES
from customers.web.forms.asking import AskingForm
from customers.web.forms.base import PageForm
from customers.web.forms.fields import CodeField, DayField, ReasonField

HOUR_CHOICES = [(name, f"{name} ({show_clock(name)})") for name in HOURS_ENDING]
SIGNS = {"more": 1, "less": -1}


class PeriodForm(PageForm):
    """Inclusive first and last hours, which clean to `starts_at` and `ends_at`."""

    first_date = DayField(label="First day")
    first_hour = forms.ChoiceField(label="First hour ending", choices=[("", "Choose one"), *HOUR_CHOICES])
    last_date = DayField(label="Last day", required=False, help_text="Blank: the same day.")
    last_hour = forms.ChoiceField(
        label="Last hour ending", choices=[("", "Only the first hour"), *HOUR_CHOICES], required=False
    )

    renamed = {"starts_at": "first_date", "ends_at": "last_date"}

    def __init__(self, provider: Provider, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.provider = provider

    @property
    def period_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in PeriodForm.base_fields]

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if self.errors.keys() & PeriodForm.base_fields.keys():
            return data
        data["last_date"] = data["last_date"] or data["first_date"]
        if not data["last_hour"] and data["last_date"] != data["first_date"]:
            self.add_error("last_hour", "Choose the last hour of the last day.")
            return data
        data["last_hour"] = data["last_hour"] or data["first_hour"]
        starts = []
        for end in ("first", "last"):
            try:
                starts.append(HourEnding(data[f"{end}_date"], data[f"{end}_hour"]).starts_at(self.provider))
            except Refused as refusal:
                self.add_error(f"{end}_hour", refusal.message)
                break
        if len(starts) == 2:
            data["starts_at"], data["ends_at"] = starts[0], starts[1] + HOUR
            if starts[1] < starts[0]:
                field = "last_hour" if data["first_date"] == data["last_date"] else "last_date"
                self.add_error(field, "The last hour is before the first.")
        return data


class EventForm(PeriodForm, AskingForm):
    resource = CodeField(Resource)
    direction = forms.ChoiceField(widget=forms.RadioSelect)
    hourly_kwh = ScaledFormField(label="MWh each hour", places=MWH_PLACES, limit=KwhField.limit, required=False)
    authority = forms.CharField(
        max_length=200, required=False, help_text="Who gave it, such as the reliability coordinator."
    )
    reason = ReasonField(required=False)
    status = forms.ChoiceField(
        choices=[(Event.Status.APPROVED, "Approved"), (Event.Status.REQUESTED, "Requested, not yet decided")],
        initial=Event.Status.APPROVED,
        widget=forms.RadioSelect,
    )

    def __init__(self, provider: Provider, event: Event, data: Any = None) -> None:
        super().__init__(provider, data, record=event)
        self.event, kind = event, event.traits
        direction: Any = self.fields["direction"]
        direction.choices = [(name, each.choice) for name, each in kind.directions.items()]
        direction.label, direction.initial = kind.direction_label, "whole"
        if kind.customer_sees_reason:
            self.fields["reason"].help_text = "The customer sees this beside each hour that it covers."
        wanted = {
            "resource": not kind.provider_wide,
            "direction": kind.directions,
            "hourly_kwh": kind.directions,
            "authority": kind.needs_authority,
            "status": kind.requested and not event.pk,
            "reason": not event.requested_for_id,
        }
        self.fields = {name: field for name, field in self.fields.items() if wanted.get(name, True)}

    def stored(self) -> dict[str, Any]:
        event = self.event
        first, last = first_and_last_hours(self.provider, event)
        return {
            "resource": event.resource.code if event.resource else "",
            "first_date": first.date,
            "first_hour": first.name,
            "last_date": last.date,
            "last_hour": last.name,
            "direction": direction_of(event.hourly_kwh),
            "hourly_kwh": event.hourly_kwh and abs(event.hourly_kwh),
            "authority": event.authority,
            "reason": event.reason,
            "the decision": event.get_status_display().lower(),
        }

    @property
    def later_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name not in (*PeriodForm.base_fields, "resource")]

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        if "direction" in data and "hourly_kwh" in data:
            sign, kwh = SIGNS.get(data["direction"]), data["hourly_kwh"]
            if sign is None and kwh is not None:
                self.add_error("hourly_kwh", "Leave this blank for the whole deviation, or choose less or more above.")
            elif sign and (kwh is None or kwh < 0):
                self.add_error("hourly_kwh", "Enter a quantity above zero. The choice above gives its direction.")
            elif sign:
                data["hourly_kwh"] = sign * kwh
        return data

    def filled_event(self) -> Event:
        names = ["resource", "hourly_kwh", "authority", "reason", "status"]
        # An imported event can start within an hour. It keeps its minutes unless its hours are changed.
        if not self.event.pk or PeriodForm.base_fields.keys() & self.changed_data:
            names += ["starts_at", "ends_at"]
        for name in self.cleaned_data.keys() & names:
            setattr(self.event, name, self.cleaned_data[name])
        return self.event


class DecisionForm(PageForm):
    decision = forms.ChoiceField(choices=[("approve", "Approve"), ("refuse", "Refuse")], widget=forms.RadioSelect)
    note = ReasonField(required=False, help_text="The customer sees this. A refusal needs one.")


class DeletionForm(PageForm):
    reason = ReasonField(required=False, help_text="Kept in the activity log.")


class SpillDaysForm(PageForm):
    """`shown` holds the days that were ticked when the page was drawn, so only the person's own changes apply."""

    days = forms.TypedMultipleChoiceField(coerce=date.fromisoformat, required=False)
    shown = forms.TypedMultipleChoiceField(coerce=date.fromisoformat, required=False)

    def __init__(self, month: Month, data: Any) -> None:
        super().__init__(data)
        days = [str(month.first_date + step * DAY) for step in range(month.last_date.day)]
        for field in self.fields.values():
            field.choices = [(day, day) for day in days]  # type: ignore[attr-defined]
