from typing import Any

from django import forms
from django.db.models import CharField, Q
from django.db.models.functions import Cast

from customers.form_fields import MonthFormField
from customers.models.base import validate_code
from customers.web.forms.base import PageForm
from customers.web.forms.fields import DayField
from tariffs.models import Tariff, TariffVersion


def _index_field(label: str, help_text: str, *, required: bool = False) -> forms.CharField:
    widget = forms.TextInput({"list": "indexes", "autocomplete": "off"})
    return forms.CharField(
        label=label, help_text=help_text, required=required, max_length=64, validators=[validate_code], widget=widget
    )


class TariffForm(PageForm):
    """Given a `tariff`, it is refused if that tariff's versions have changed since the page was opened."""

    def __init__(self, *args: Any, tariff: Tariff | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.tariff = tariff
        if tariff:
            ids = tariff.versions.values_list(Cast("pk", CharField()))
            self.logged_as = Q(subject_type=TariffVersion._meta.label_lower, subject_id__in=ids)

    def stored(self) -> dict[str, str]:
        return {
            f"Version {version.number}": f"from {version.start_month.label}{', confirmed' * version.confirmed}"
            for version in TariffVersion.objects.filter(tariff=self.tariff)
        }


class VersionForm(TariffForm):
    """When a definition applies, and on which indexes. A page leaves out the fields that it has no use for."""

    start_month = MonthFormField(label="First month", help_text="It applies from the 1st.")
    end_month = MonthFormField(label="Last month", required=False, help_text="Blank: until the next version starts.")
    replace_later = forms.BooleanField(
        label="Also replace versions that start later",
        required=False,
        help_text="Left unticked, they keep their months.",
    )
    price_index = _index_field("Price index", "Choose one of yours, or type a new code to create it.", required=True)
    index_posted_date = DayField(
        label="Index posted on",
        required=False,
        help_text="When customers were told of this index. Needed when it changes.",
    )
    long_price_index = _index_field("Index for long energy", "Such as your decremental cost. Blank: the price index.")
    instructed_price_index = _index_field(
        "Index for instructed energy", "The 15-minute market's price, where the tariff settles by interval."
    )
    cost_index = _index_field("Actual cost index", "Your own hourly cost, where the price is the greater of the two.")
    disposal_index = _index_field("Disposal cost index", "For lost energy. Blank if you never have such a cost.")
    order_reference = forms.CharField(
        label="Regulator's order",
        required=False,
        max_length=200,
        help_text="Only to supersede months that have been billed.",
    )
    confirmed = forms.BooleanField(label="I have checked this template against our filed tariff", required=False)

    def leave_out(self, *names: str) -> None:
        for name in names:
            del self.fields[name]

    def details(self) -> dict[str, Any]:
        return {name: self.cleaned_data[name] for name in VersionForm.base_fields if name in self.fields}
