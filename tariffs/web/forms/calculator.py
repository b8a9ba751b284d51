from collections.abc import Iterator
from typing import Any

from django import forms

from customers.form_fields import PercentFormField, ScaledFormField
from customers.values.units import MAX_KWH, MAX_PRICE, MWH_PLACES, PRICE_PLACES
from customers.web.forms.base import PageForm
from tariffs.engine.definition import Definition
from tariffs.queries.calculator import Trial

# What the calculator opens with, so that its first page shows a worked hour.
EXAMPLE = {
    "scheduled_kwh": "100",
    "price": "40",
    "cost": "44",
    "class_high": "90",
    "class_low": "10",
    "month_high": "90",
    "bandwidth_kw": "5",
}
ACTUAL_EXAMPLE = {"load": "130", "generator": "70"}


def _energy(label: str, **options: Any) -> forms.Field:
    return ScaledFormField(label=label, places=MWH_PLACES, limit=MAX_KWH, **options)


def _price(label: str, **options: Any) -> forms.Field:
    return ScaledFormField(label=f"{label} ($/MWh)", places=PRICE_PLACES, limit=MAX_PRICE, **options)


def _switch(label: str) -> forms.Field:
    return forms.BooleanField(label=label, required=False)


class TrialForm(PageForm):
    """Asks only for what can change an amount under the tariff."""

    def __init__(self, data: Any, definition: Definition) -> None:
        super().__init__(data or {**EXAMPLE, "actual_kwh": ACTUAL_EXAMPLE[definition.applies_to]})
        self.definition = definition
        self.fields.update([*self._quantities(), *self._circumstances()])

    def _quantities(self) -> Iterator[tuple[str, forms.Field]]:
        definition, intentional = self.definition, self.definition.intentional_short
        hourly = definition.price_basis == "hourly"
        yield "scheduled_kwh", _energy("Scheduled (MWh)")
        yield "actual_kwh", _energy("Metered (MWh)")
        yield "price", _price("Price" if hourly else "Month's average, same class")
        if definition.pricing.greater_of_cost and hourly:
            yield "cost", _price("Your actual cost")
        if definition.uses_disposal:
            yield "disposal_cost", _price("Disposal cost", required=False)
        if "month_high" in definition.price_sources or (intentional and intentional.high == "class"):
            yield "class_high", _price("Month's high, same class")
        if "month_low" in definition.price_sources:
            yield "class_low", _price("Month's low, same class")
        if intentional and intentional.high == "all_hours":
            yield "month_high", _price("Month's high, all hours")
        if definition.uses_bandwidth:
            yield "bandwidth_ppm", PercentFormField(label="Bandwidth (%)", required=False)
            yield "bandwidth_kw", _energy("Bandwidth (MW)", required=False)
        if definition.directives:
            yield "directed_kwh", _energy("Directed (MWh)", required=False, help_text="Negative: to deliver less.")
        if definition.clause_for_event("return_energy"):
            yield "return_kwh", _energy("Return energy (MWh)", required=False, help_text="Positive: given back.")

    def _circumstances(self) -> Iterator[tuple[str, forms.Field]]:
        definition, terms = self.definition, self.definition.agreement_terms
        rates = [rate for band in definition.bands for rate in (band.short, band.long)]
        exempt = {kind for band in definition.bands for kind in band.exempt}
        treats_intermittent = (
            "intermittent" in exempt
            or any(band.intermittent_limit for band in definition.bands)
            or any(rate.intermittent_percent is not None for rate in rates)
            or (definition.pool and definition.pool.intermittent_penalty_limit)
        )
        switches = {
            "off_peak": ("An off-peak hour", any(rate.off_peak_percent is not None for rate in rates)),
            "intermittent": ("Intermittent", treats_intermittent),
            "wind": ("Wind", "wind" in exempt),
            "testing": ("In testing", "testing" in exempt),
            "settle_in_energy": ("Settled in energy", "settle_in_energy" in terms),
            "in_band_in_cash": ("In-band deviations in cash", "in_band_in_cash" in terms),
            "directed_in_cash": ("Directed deviations in cash", "directed_in_cash" in terms),
            "wholly_directed": ("Under a directive with no quantity", definition.directives),
            "intentional": ("An intentional deviation", definition.clause_for_event("intentional")),
            "spill": ("A spill day", definition.no_credit.spill),
            "constraint": ("An operating constraint", definition.no_credit.constraint),
        }
        return ((name, _switch(label)) for name, (label, matters) in switches.items() if matters)

    def clean(self) -> None:
        given = {name: value for name, value in self.cleaned_data.items() if value is not None}
        for name in ("disposal_cost", "bandwidth_ppm", "bandwidth_kw"):
            if given.get(name, 0) < 0:
                self.add_error(name, "This cannot be negative.")
        if self.errors:
            return
        if self.definition.uses_bandwidth and not given.keys() & {"bandwidth_ppm", "bandwidth_kw"}:
            self.add_error("bandwidth_ppm", "Give a percent, MW or both.")
        price = max(given["price"], given.get("cost", given["price"]))
        class_high = given.get("class_high", price)
        if class_high < price:
            self.add_error("class_high", "The month's high cannot be below the hour's price.")
        if given.get("class_low", price) > price:
            self.add_error("class_low", "The month's low cannot be above the hour's price.")
        if given.get("month_high", class_high) < class_high:
            self.add_error("month_high", "The high of all hours cannot be below another price of the month.")
        self.trial = Trial(**given)
