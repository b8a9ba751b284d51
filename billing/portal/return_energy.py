"""Which of a customer's resources can have return energy, and the form that asks for it."""

from typing import Any

from django import forms
from django.db.models import Q, QuerySet

from billing.settlement.events.forms import SIGNS, PeriodForm
from billing.settlement.models import Event
from customers.form_fields import ScaledFormField
from customers.models import Customer, Provider, Resource
from customers.reasons import MAX_REASON_LENGTH
from customers.units import MAX_KWH, MWH_PLACES
from tariffs.models import Agreement, TariffVersion


def returnable_resources(provider: Provider, customer: Customer) -> QuerySet[Resource]:
    """Those on an agreement that keeps an account with return energy, last month or later."""
    month = provider.local_month()
    takes_it = Q(pk=None)
    for tariff_id, version in TariffVersion.in_force(month).items():
        for in_energy in (False, True):
            account = version.definition.account_for(settle_in_energy=in_energy)
            if account and account.return_energy:
                takes_it |= Q(tariff=tariff_id, settle_in_energy=in_energy)
    agreements = Agreement.objects.filter(takes_it, customer=customer, pass_through_only=False)
    return Resource.objects.filter(pk__in=agreements.exclude(end_date__lt=month.plus(-1).first_date).values("resource"))


def requests_of(customer: Customer) -> QuerySet[Event]:
    return Event.objects.filter(kind=Event.Kind.RETURN_ENERGY, requested_for=customer)


class ReturnForm(PeriodForm):
    resource = forms.ModelChoiceField[Resource](None, empty_label=None)
    direction = forms.ChoiceField(
        label="Which way",
        choices=[("more", "We give energy back"), ("less", "We take energy that we are owed")],
        widget=forms.RadioSelect,
    )
    hourly_kwh = ScaledFormField(label="MWh each hour", places=MWH_PLACES, limit=MAX_KWH)
    reason = forms.CharField(
        label="Note (optional)", max_length=MAX_REASON_LENGTH, widget=forms.Textarea, required=False
    )

    def __init__(self, provider: Provider, resources: QuerySet[Resource], data: Any) -> None:
        super().__init__(provider, data)
        self.fields["resource"].queryset = resources  # type: ignore[attr-defined]

    @property
    def period_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in PeriodForm.base_fields]

    def clean_hourly_kwh(self) -> int:
        kwh: int = self.cleaned_data["hourly_kwh"]
        if kwh <= 0:
            raise forms.ValidationError("Enter a quantity above zero. The choice above gives its direction.")
        return kwh

    def requested(self) -> dict[str, Any]:
        data = self.cleaned_data
        signed = {"hourly_kwh": SIGNS[data["direction"]] * data["hourly_kwh"]}
        return {name: data[name] for name in ("resource", "starts_at", "ends_at", "reason")} | signed
