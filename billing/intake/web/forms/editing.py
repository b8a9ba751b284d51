from decimal import Decimal
from typing import Any

from django import forms
from django.db.models import CharField, Q
from django.db.models.functions import Cast

from billing.intake.actions.editing import Edit, Method
from billing.intake.web.forms.hours import HourField
from customers.form_fields import ScaledFormField
from customers.models import Series, Source
from customers.models.resources import UNIT_MULTIPLIER
from customers.values.months import MonthHours
from customers.values.units import MAX_KWH, MAX_PRICE, MWH_PLACES, PRICE_PLACES, from_units
from customers.web.forms.base import PageForm
from customers.web.forms.fields import DayField, ReasonField

TYPED = (Method.TYPED_ESTIMATE, Method.TYPED_ACTUAL)
# A reading that will be multiplied needs decimals of a kWh.
KWH_PLACES = 6
METHOD_WORDS = {
    Method.INTERPOLATION: "Estimate: a straight line between the hours on either side",
    Method.SCHEDULE: "Estimate: equal to the schedule",
    Method.LIKE_DAY: "Estimate: the same hours of a like day",
    Method.TYPED_ESTIMATE: "Estimate: a typed value",
    Method.TYPED_ACTUAL: "Actual: a typed value that you know to be right",
}


class EditForm(PageForm):
    only_missing = forms.BooleanField(label="Only the hours that are missing", required=False)
    method = forms.ChoiceField(widget=forms.RadioSelect)
    values = forms.CharField(
        required=False,
        max_length=20_000,
        widget=forms.Textarea,
        help_text="One value for all the hours, or one for each, pasted from a row or a column.",
    )
    like_date = DayField(
        label="Day to copy",
        required=False,
        help_text="The first hour's day copies this one. Further days copy the days after it.",
    )
    reason = ReasonField(widget=forms.TextInput)

    def __init__(self, data: Any, series: Series, hours: MonthHours, **kwargs: Any) -> None:
        super().__init__(data, **kwargs)
        self.versions = series.versions.filter(month=hours.month).order_by("number")
        sources = self.versions.values_list(Cast("source", CharField()))
        self.logged_as = Q(subject_type=Source._meta.label_lower, subject_id__in=sources)
        is_price = series.kind == Series.Kind.PRICE
        places, limit = (PRICE_PLACES, MAX_PRICE) if is_price else (MWH_PLACES, MAX_KWH)
        self.finer_places = 0 if is_price else KWH_PLACES
        self.number = ScaledFormField(places=places + self.finer_places, limit=limit * 10**self.finer_places)
        if series.feeds.exclude(multiplier_ppm__in=(UNIT_MULTIPLIER, -UNIT_MULTIPLIER)).exists():
            self.fields["values"].help_text += " Give the reading before its multiplier: 1.499 kWh is 0.001499."
        self.fields["values"].label = f"Value ({'$/MWh' if is_price else 'MWh'})"
        for name in ("first", "last"):
            self.fields[name] = HourField(hours, label=f"{name.capitalize()} hour")
        self.order_fields(["first", "last"])
        offered = [pair for pair in METHOD_WORDS.items() if pair[0] != Method.SCHEDULE or series.kind == "meter"]
        self.fields["method"].choices = offered  # type: ignore[attr-defined]

    def stored(self) -> dict[str, str]:
        return {f"Version {number}": name for number, name in self.versions.values_list("number", "source__name")}

    def clean_values(self) -> list[Decimal]:
        if self.cleaned_data.get("method") not in TYPED:
            return []
        return [from_units(self.number.clean(word), self.finer_places) for word in self.cleaned_data["values"].split()]

    @property
    def edit(self) -> Edit:
        given = self.cleaned_data
        hours = range(given["first"], given["last"] + 1)
        return Edit(hours, Method(given["method"]), given["values"], given["like_date"], given["only_missing"])
