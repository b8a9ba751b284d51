"""The form that asks for return energy."""

from typing import Any

from django import forms
from django.db.models import QuerySet

from billing.settlement.web.forms.events import SIGNS, PeriodForm
from customers.form_fields import ScaledFormField
from customers.models import Provider, Resource
from customers.values.units import MAX_KWH, MWH_PLACES
from customers.values.wording import label_of
from customers.web.forms.fields import ReasonField, above_zero


class ReturnForm(PeriodForm):
    resource = forms.ModelChoiceField[Resource](None, empty_label=None)
    direction = forms.ChoiceField(
        label="Which way",
        choices=[("more", "We give energy back"), ("less", "We take energy that we are owed")],
        widget=forms.RadioSelect,
    )
    hourly_kwh = ScaledFormField(
        label="MWh each hour", places=MWH_PLACES, limit=MAX_KWH, validators=[above_zero("a quantity")]
    )
    reason = ReasonField(label="Note (optional)", required=False)

    def __init__(self, provider: Provider, resources: QuerySet[Resource], data: Any) -> None:
        super().__init__(provider, data)
        self.fields["resource"].queryset = resources  # type: ignore[attr-defined]
        self.fields["resource"].label_from_instance = label_of  # type: ignore[attr-defined]

    def requested(self) -> dict[str, Any]:
        data = self.cleaned_data
        signed = {"hourly_kwh": SIGNS[data["direction"]] * data["hourly_kwh"]}
        return {name: data[name] for name in ("resource", "starts_at", "ends_at", "reason")} | signed
