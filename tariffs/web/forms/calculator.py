from collections.abc import Iterator
from typing import Any

from django import forms

from customers.form_fields import MonthFormField, PercentFormField, ScaledFormField
from customers.values.fine import INTERVALS_PER_HOUR
from customers.values.units import MAX_KWH, MAX_PRICE, MWH_PLACES, PRICE_PLACES
from customers.web.forms.base import PageForm
from tariffs.engine.definition import Definition
from tariffs.models import TariffVersion
from tariffs.models.tariffs import applicable
from tariffs.queries.calculator import IntervalTrial, Trial

# What the calculator opens with, so that its first page shows a worked hour.
EXAMPLE = {
    "scheduled_kwh": "100",
    "price": "40",
    "cost": "44",
    "class_high": "90",
    "class_low": "10",
    "month_high": "90",
    "bandwidth_kw": "5",
    "long_price": "35",
    "day_class_high": "60",
    "day_class_low": "20",
    "day_high": "60",
}
INTERVAL_EXAMPLE = {
    "scheduled_kwh": "100",
    "market_kw": "112",
    "instructed_prices": "30",
    "actual_kw": "124 100",
    "prices": "20 80",
}
# Each period, and how the fields of its class's high and low begin.
PERIODS = {"month": "", "day": "day_"}
DAY_FIELDS = {"day_class_high", "day_class_low", "day_high"}
ACTUAL_EXAMPLE = {"load": "130", "generator": "70"}


def example_for(definition: Definition) -> dict[str, str]:
    return (
        INTERVAL_EXAMPLE if definition.by_interval else EXAMPLE | {"actual_kwh": ACTUAL_EXAMPLE[definition.applies_to]}
    )


def _energy(label: str, **options: Any) -> forms.Field:
    return ScaledFormField(label=label, places=MWH_PLACES, limit=MAX_KWH, **options)


def _price(label: str, **options: Any) -> forms.Field:
    return ScaledFormField(label=f"{label} ($/MWh)", places=PRICE_PLACES, limit=MAX_PRICE, **options)


def _switch(label: str) -> forms.Field:
    return forms.BooleanField(label=label, required=False)


class WhichForm(PageForm):
    month = MonthFormField(label="Or the one in force in", required=False)

    def __init__(self, data: Any, versions: list[TariffVersion]) -> None:
        super().__init__(data)
        self.versions = versions

    def find_version(self) -> TariffVersion | None:
        if not (self.is_valid() and (month := self.cleaned_data["month"])):
            return None
        if (version := applicable(self.versions, month)) is None:
            self.add_error("month", f"No version covers {month.label}.")
        else:
            # The list now names the version, and a month left here would overrule the next choice from it.
            self.data = {}
        return version


class TrialForm(PageForm):
    """Asks only for what can change an amount under the tariff."""

    def __init__(self, data: Any, definition: Definition, *, has_long_index: bool = False) -> None:
        super().__init__(data or example_for(definition))
        self.definition, self.has_long_index = definition, has_long_index
        self.fields.update([*self._quantities(), *self._circumstances()])

    def _quantities(self) -> Iterator[tuple[str, forms.Field]]:
        definition, intentional = self.definition, self.definition.intentional_short
        hourly = definition.price_basis == "hourly"
        yield "scheduled_kwh", _energy("Scheduled (MWh)")
        yield "actual_kwh", _energy("Metered (MWh)")
        yield "price", _price("Price" if hourly else "Month's average, same class")
        if self.has_long_index:
            yield "long_price", _price("The same, of the index for long energy", required=False)
        if definition.pricing.greater_of_cost and hourly:
            yield "cost", _price("Your actual cost", required=definition.cost_hours == "all")
        if definition.uses_disposal:
            yield "disposal_cost", _price("Disposal cost", required=False)
        for period, prefix in PERIODS.items():
            high = intentional.high if intentional and intentional.period == period else None
            if f"{period}_high" in definition.price_sources or high == "class":
                yield f"{prefix}class_high", _price(f"{period.capitalize()}'s high, same class")
            if f"{period}_low" in definition.price_sources:
                yield f"{prefix}class_low", _price(f"{period.capitalize()}'s low, same class")
            if high == "all_hours":
                yield f"{period}_high", _price(f"{period.capitalize()}'s high, all hours")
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
        prices = given["price"], given.get("long_price", given["price"])
        self._check_extremes(given, *(max(price, given.get("cost", price)) for price in prices))
        self.trial = Trial(**given)

    def _check_extremes(self, given: dict[str, Any], price: int, long_price: int) -> None:
        """The month's hold the day's."""
        class_high, low, high = price, long_price, price
        for period, prefix in reversed(PERIODS.items()):
            bound = "the hour's price" if period == "day" or not given.keys() & DAY_FIELDS else "a price of that day"
            if given.get(f"{prefix}class_high", class_high) < class_high:
                self.add_error(f"{prefix}class_high", f"The {period}'s high cannot be below {bound}.")
            if given.get(f"{prefix}class_low", low) > low:
                self.add_error(f"{prefix}class_low", f"The {period}'s low cannot be above {bound}.")
            class_high, low = given.get(f"{prefix}class_high", class_high), given.get(f"{prefix}class_low", low)
            if given.get(f"{period}_high", high := max(high, class_high)) < high:
                message = f"The high of all hours cannot be below another price of the {period}."
                self.add_error(f"{period}_high", message)
            high = given.get(f"{period}_high", high)


class IntervalsField(forms.CharField):
    """Values for equal parts of an hour, with spaces between. It cleans to twelve."""

    def __init__(self, number: forms.Field) -> None:
        super().__init__(label=number.label, required=number.required, help_text=number.help_text, max_length=300)
        self.number = number

    def clean(self, value: Any) -> list[int] | None:
        values = [self.number.clean(word) for word in super().clean(value).split()]
        if values and INTERVALS_PER_HOUR % len(values):
            raise forms.ValidationError(f"Give 1, 2, 3, 4, 6 or 12 values. There are {len(values)}.")
        return [each for each in values for _ in range(INTERVALS_PER_HOUR // len(values))] or None


class IntervalTrialForm(PageForm):
    scheduled_kwh = _energy("Scheduled (MWh)")
    market_kw = IntervalsField(_energy("Market schedule (MW)", required=False, help_text="Blank: the schedule."))
    instructed_prices = IntervalsField(_price("Instructed price"))
    actual_kw = IntervalsField(_energy("Metered (MW)", help_text="Up to 12 values, for equal parts of the hour."))
    prices = IntervalsField(_price("Price", help_text="Put spaces between them."))

    def __init__(self, data: Any) -> None:
        super().__init__(data or INTERVAL_EXAMPLE)

    @property
    def trial(self) -> IntervalTrial:
        return IntervalTrial(**self.cleaned_data)
