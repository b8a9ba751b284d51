import re
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin.widgets import AutocompleteSelect

from customers.form_fields import DateInput
from customers.models import Customer
from customers.models.dates import validate_year
from tariffs.models import Agreement, Tariff, TariffVersion
from tariffs.models.agreements import TARIFF_TERMS, TERMS

TERM_HELP = {
    "bandwidth_ppm": "The bandwidth is the greater of this percent and the MW. A blank one is zero.",
    "bandwidth_kw": "",
    "settle_in_energy": "Every band goes to an energy account, and no money is billed.",
    "in_band_in_cash": "At 100% of the price, instead of going to the account.",
    "directed_in_cash": "At 100% of the price, instead of going to the account.",
}


class RecordPicker(AutocompleteSelect):
    """Django's own looks up whatever was sent in order to show it again, and fails if that is no id."""

    def __init__(self, field_name: str) -> None:
        super().__init__(Agreement._meta.get_field(field_name), admin.site)

    def format_value(self, value: Any) -> Any:
        return [str(value)] if re.fullmatch(r"[0-9]{1,18}", str(value)) else []


def tariffs_by_term() -> dict[str, list[Tariff]]:
    """For each term, the provider's tariffs that leave it to the agreement in any version."""
    versions = list(TariffVersion.objects.select_related("tariff"))
    return {
        term: list(dict.fromkeys(version.tariff for version in versions if term in version.definition.agreement_terms))
        for term in TARIFF_TERMS
    }


class TermsForm(forms.BaseForm):
    """Says which tariffs each term is for, and refuses it under any other."""

    def describe_terms(self) -> None:
        self.allowing = tariffs_by_term()
        for term in self.allowing.keys() & self.fields.keys():
            codes = ", ".join(tariff.code for tariff in self.allowing[term])
            self.fields[term].help_text = f"{TERM_HELP[term]} {f'Only under {codes}.' if codes else ''}".strip()
        if "tariff" in self.fields:
            self.fields["tariff"].label_from_instance = lambda tariff: f"{tariff.code}: {tariff.name}"  # type: ignore[attr-defined]

    def clean(self) -> dict[str, Any] | None:
        if tariff := self.cleaned_data.get("tariff"):
            for term, tariffs in self.allowing.items():
                if self.cleaned_data.get(term) and tariff not in tariffs:
                    self.add_error(term, f"{tariff} does not leave this to the agreement. Clear it.")
        return super().clean()


class AgreementForm(TermsForm, forms.ModelForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.describe_terms()


class HandOverForm(TermsForm, forms.Form):
    start_date = forms.DateField(
        label="First day of the new agreement",
        widget=DateInput,
        validators=[validate_year],
        help_text="The present one ends at midnight before it.",
    )

    def __init__(self, data: Any, agreement: Agreement) -> None:
        super().__init__(data, initial=forms.model_to_dict(agreement, ["customer", "tariff", *TERMS]))
        self.fields["customer"] = forms.ModelChoiceField(
            Customer.objects.all(),
            widget=RecordPicker("customer"),
            help_text="For a sale, choose the buyer.",
        )
        suitable = Tariff.objects.filter(applies_to=agreement.resource.kind)
        self.fields["tariff"] = forms.ModelChoiceField(suitable, empty_label=None)
        self.fields |= forms.fields_for_model(Agreement, list(TERMS))
        self.fields["reason"] = forms.CharField(max_length=200, required=False, help_text="Kept in the activity log.")
        self.describe_terms()
        for term, tariffs in self.allowing.items():
            if not any(tariff.applies_to == agreement.resource.kind for tariff in tariffs):
                del self.fields[term]
