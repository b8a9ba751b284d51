from typing import Any

from django import forms

from billing.settlement.queries.freezing import WhatIf
from customers.form_fields import PercentFormField, ScaledFormField
from customers.models import OffsetReading
from customers.models.dates import overlaps
from customers.values.months import Month
from customers.values.units import MAX_KWH, MWH_PLACES
from customers.web.forms.base import PageForm
from tariffs.models import Agreement, PriceIndex, TariffVersion

UNCHANGED = ("", "No change")
READINGS = ("banding", "negative_prices", "price_basis", "negative_month_low", "cost_hours")
BANDWIDTH = {"bandwidth_ppm": "%", "bandwidth_kw": " MW"}


class StartForm(PageForm):
    # The month's newest run when the page was made, so that two people or two tabs start one run.
    seen = forms.IntegerField(widget=forms.HiddenInput, min_value=0, max_value=10**9)


class WhatIfForm(StartForm):
    tariff = forms.ChoiceField(label="For the resources on", required=False)
    instead = forms.ChoiceField(
        label="Settle under another tariff", required=False, help_text="Any that you have adopted for this month."
    )
    bandwidth_ppm = PercentFormField(label="Bandwidth (%)", required=False)
    bandwidth_kw = ScaledFormField(
        label="Bandwidth (MW)",
        required=False,
        places=MWH_PLACES,
        limit=MAX_KWH,
        help_text="Every resource gets the greater of the two. With both blank, each keeps its agreement's.",
    )
    banding = forms.ChoiceField(
        required=False,
        choices=[
            UNCHANGED,
            ("portion", "Each portion at its own band's rate"),
            ("whole", "The whole deviation at the highest band it reaches"),
        ],
    )
    negative_prices = forms.ChoiceField(
        required=False,
        choices=[
            UNCHANGED,
            ("signed", "Percents applied as written"),
            ("mirror", "Percents mirrored, so that a penalty stays a penalty"),
            ("no_credit", "As written, but short energy is never a credit"),
        ],
    )
    price_basis = forms.ChoiceField(
        required=False,
        choices=[UNCHANGED, ("hourly", "Each hour's own price"), ("month_average", "The month's average price")],
    )
    negative_month_low = forms.ChoiceField(
        label="A negative month or day low",
        required=False,
        choices=[UNCHANGED, ("zero", "Taken as zero"), ("signed", "Used as it is")],
    )
    cost_hours = forms.ChoiceField(
        label="The actual cost counts in",
        required=False,
        choices=[UNCHANGED, ("all", "Every hour"), ("given", "Only the hours that have one")],
    )
    long_price = forms.ChoiceField(label="Price long energy at", required=False)
    offset_waives = forms.ChoiceField(
        label="The offset rule waives",
        required=False,
        choices=[UNCHANGED, *OffsetReading.Waives.choices],
        help_text="This reading applies to every tariff that has the rule.",
    )

    def __init__(self, data: Any, month: Month, **options: Any) -> None:
        super().__init__(data, **options)
        versions = TariffVersion.in_force(month).values()
        self.tariffs = {version.tariff.code: version.tariff for version in versions}
        self.by_interval = {version.tariff.code for version in versions if version.definition.by_interval}
        if banded := sorted(version.tariff.code for version in versions if version.definition.uses_bandwidth):
            self._field("bandwidth_ppm").help_text = f"Only for {', '.join(banded)}."
        else:
            for name in BANDWIDTH:
                del self.fields[name]
        in_service = Agreement.objects.filter(overlaps(month.first_date, month.last_date))
        self.used = set(in_service.order_by().values_list("tariff__code", flat=True).distinct()) & set(self.tariffs)
        choices = [(code, f"{code}: {tariff.name}") for code, tariff in sorted(self.tariffs.items())]
        self._field("tariff").choices = [("", "Every tariff"), *(pair for pair in choices if pair[0] in self.used)]
        self._field("instead").choices = [UNCHANGED, *choices]
        self.indexes = {str(index.pk): index for index in PriceIndex.objects.all()}
        named = [(key, f"The index {index.code}") for key, index in self.indexes.items()]
        self._field("long_price").choices = [UNCHANGED, ("same", "The same index as short energy"), *named]
        if not any(version.definition.pricing.greater_of_cost for version in versions):
            self.fields["cost_hours"].widget = forms.HiddenInput()

    def clean(self) -> None:
        if self.errors:
            return
        chosen, instead = (self.tariffs.get(self.cleaned_data[name]) for name in ("tariff", "instead"))
        if negative := [name for name, value in self._bandwidth().items() if value < 0]:
            self.add_error(negative[0], "A bandwidth cannot be negative.")
        elif instead and not chosen:
            self.add_error("tariff", f"Choose the tariff that {instead} would replace.")
        elif instead and instead == chosen:
            self.add_error("instead", "They are on this tariff already.")
        elif self._bandwidth() and not chosen:
            self.add_error("tariff", "Choose the tariff whose resources would have this bandwidth.")
        elif not (self._bandwidth() or self._has_readings() or instead or self.cleaned_data["offset_waives"]):
            self.add_error(None, "Choose another tariff or at least one reading.")

    def what_if(self) -> WhatIf:
        chosen = self.cleaned_data
        readings = {name: chosen[name] for name in READINGS if chosen[name]}
        bandwidth = chosen.get("bandwidth_ppm"), chosen.get("bandwidth_kw")
        codes = [chosen["tariff"]] if chosen["tariff"] else self.used
        return WhatIf(
            tariffs={chosen["tariff"]: chosen["instead"]} if chosen["instead"] else {},
            readings=dict.fromkeys(codes, readings),
            long_prices=dict.fromkeys(codes, self.indexes.get(chosen["long_price"])) if chosen["long_price"] else {},
            offset_waives=chosen["offset_waives"] or None,
            bandwidths={chosen["tariff"]: bandwidth} if self._bandwidth() else {},
        )

    def describe(self) -> str:
        chosen = self.cleaned_data
        parts = [f"under {chosen['instead']}"] if chosen["instead"] else []
        sizes = [self._field(name).prepare_value(value) + BANDWIDTH[name] for name, value in self._bandwidth().items()]
        parts += [f"bandwidth: {' or '.join(sizes)}"] if sizes else []
        for name in (*READINGS, "long_price", "offset_waives"):
            if chosen[name]:
                parts.append(f"{self[name].label}: {dict(self._field(name).choices)[chosen[name]]}".lower())
        spared = ", ".join(sorted(self.used & self.by_interval)) if self._has_readings() else ""
        every = f"Every tariff but {spared}" if spared else "Every tariff"
        return f"{chosen['tariff'] or every}, {'; '.join(parts)}"[:300]

    def _has_readings(self) -> bool:
        return any(self.cleaned_data[name] for name in ("long_price", *READINGS))

    def _bandwidth(self) -> dict[str, int]:
        return {name: value for name in BANDWIDTH if (value := self.cleaned_data.get(name)) is not None}

    def _field(self, name: str) -> Any:
        return self.fields[name]
