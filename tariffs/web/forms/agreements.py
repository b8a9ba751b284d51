from typing import Any

from django import forms
from django.contrib import admin

from customers.models import Customer
from customers.values.dates import show_day
from customers.web.admin.pickers import Picker
from customers.web.forms.base import PageForm, PageModelForm
from customers.web.forms.fields import DayField, ReasonField
from tariffs.models import Agreement, Tariff, TariffVersion
from tariffs.models.agreements import OWN_INDEXES, TARIFF_TERMS, TERMS

TERM_HELP = {
    "bandwidth_ppm": "The bandwidth is the greater of this percent and the MW. A blank one is zero.",
    "bandwidth_kw": "",
    "settle_in_energy": "Every band goes to an energy account, and no money is billed.",
    "in_band_in_cash": "At 100% of the price, instead of going to the account.",
    "directed_in_cash": "At 100% of the price, instead of going to the account.",
    "market_schedule": "Every hour then needs one. Without it, nothing is instructed.",
    "instructed_price_index": "It replaces the tariff's.",
}


def tariffs_by_term() -> dict[str, list[Tariff]]:
    """For each term, the provider's tariffs that leave it to the agreement in any version."""
    versions = list(TariffVersion.objects.select_related("tariff"))
    return {
        term: list(dict.fromkeys(version.tariff for version in versions if term in version.definition.agreement_terms))
        for term in TARIFF_TERMS
    }


class TermsForm(PageForm):
    """Says which tariffs each term is for."""

    def describe_terms(self) -> None:
        self.allowing = tariffs_by_term()
        for term in self.allowing.keys() & self.fields.keys():
            codes = ", ".join(tariff.code for tariff in self.allowing[term])
            self.fields[term].help_text = f"{TERM_HELP[term]} {f'Only under {codes}.' if codes else ''}".strip()
        if "tariff" in self.fields:
            self.fields["tariff"].label_from_instance = lambda tariff: f"{tariff.code}: {tariff.name}"  # type: ignore[attr-defined]


class AgreementForm(TermsForm, PageModelForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.describe_terms()


class HandOverForm(TermsForm):
    start_date = DayField(
        label="First day of the new agreement", help_text="The present one ends at midnight before it."
    )

    def __init__(self, data: Any, agreement: Agreement) -> None:
        super().__init__(data, record=agreement)
        self.fields["customer"] = forms.ModelChoiceField(
            Customer.objects.all(),
            widget=Picker(Agreement._meta.get_field("customer"), admin.site),
            help_text="For a sale, choose the buyer.",
        )
        suitable = Tariff.objects.filter(applies_to=agreement.resource.kind)
        self.fields["tariff"] = forms.ModelChoiceField(suitable, empty_label=None)
        self.fields |= forms.fields_for_model(Agreement, list(TERMS))
        for name in OWN_INDEXES:
            self.fields[name].empty_label = "None"  # type: ignore[attr-defined]
        self.fields["reason"] = ReasonField(
            required=False, widget=forms.TextInput, help_text="Kept in the activity log."
        )
        self.describe_terms()
        for term, tariffs in self.allowing.items():
            if not any(tariff.applies_to == agreement.resource.kind for tariff in tariffs):
                del self.fields[term]

    def stored(self) -> dict[str, Any]:
        """The next agreement starts as a copy of this one."""
        copied = forms.model_to_dict(self.record, self.fields.keys() & {"customer", "tariff", *TERMS})
        days = {"first day of service": self.record.start_date, "last day of service": self.record.end_date}
        return copied | {label: show_day(day) if day else "" for label, day in days.items()}
