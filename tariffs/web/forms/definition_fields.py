"""A form field for every key of a definition, named by its path: `account.close`, `bands.0.short.percent`."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django import forms
from django.core.validators import RegexValidator

from customers.form_fields import PercentFormField, ScaledFormField
from customers.models.providers import validate_timezone
from customers.values.units import LIMIT_PERCENT_PLACES, MWH_PLACES, PRICE_PLACES, RATE_PERCENT_PLACES, from_units
from customers.web.forms.fields import DayField, TimeZoneField
from tariffs.engine.definition import MAX_STREAK_HOURS, MAX_TESTS
from tariffs.queries.percents import LIKELY_LIMIT_FROM, LIKELY_RATE_FROM
from tariffs.queries.wording.bands import EXEMPT, PRICES
from tariffs.queries.wording.rules import BASES, READINGS

Fields = dict[str, forms.Field]


@dataclass(frozen=True)
class Section:
    """With a `switch`, the section is a part that a definition may lack, and its first field turns it on."""

    title: str
    fields: Fields
    switch: str = ""
    style: str = ""
    note: str = ""


class NumberField(ScaledFormField):
    """Cleans to a Decimal from zero to `most`."""

    def __init__(self, label: str, places: int, most: int, **options: Any) -> None:
        super().__init__(label=label, places=places, limit=most * 10**places, **options)

    def clean(self, value: Any) -> Decimal | None:
        if (units := super().clean(value)) is None:
            return None
        if units < 0:
            raise forms.ValidationError("This cannot be negative.")
        return Decimal(f"{from_units(units, self.places).normalize():f}")


class PercentNumberField(NumberField, PercentFormField):
    """One above zero and below `likely_from` may have been typed as a fraction."""

    def __init__(self, label: str, places: int, *, likely_from: Decimal, **options: Any) -> None:
        super().__init__(label, places, 1000, **options)
        self.likely_from = likely_from


class PeakZoneField(TimeZoneField):
    """A definition that was loaded from a file may have a zone that is not offered."""

    def validate(self, value: Any) -> None:
        forms.Field.validate(self, value)
        validate_timezone(value)


def _percent(label: str, **options: Any) -> forms.Field:
    return PercentNumberField(label, RATE_PERCENT_PLACES, likely_from=LIKELY_RATE_FROM, **options)


def _limit(path: str, label: str, **options: Any) -> Fields:
    return {
        f"{path}.percent": PercentNumberField(
            f"{label} (%)", LIMIT_PERCENT_PLACES, likely_from=LIKELY_LIMIT_FROM, **options
        ),
        f"{path}.floor_mw": NumberField("At least (MW)", MWH_PLACES, 50_000, required=options.get("required", True)),
    }


def _text(label: str = "Clause", **options: Any) -> forms.Field:
    return forms.CharField(label=label, **{"max_length": 200, **options})


def _switch(label: str) -> forms.Field:
    return forms.BooleanField(label=label, required=False)


def _choice(label: str, **choices: str) -> forms.Field:
    return forms.ChoiceField(label=label, choices=list(choices.items()))


def _reading(label: str, key: str, **options: Any) -> forms.Field:
    return forms.ChoiceField(label=label, choices=list(READINGS[key].items()), widget=forms.RadioSelect, **options)


def _date(label: str) -> forms.Field:
    return DayField(label=label, required=False)


def identity_fields() -> Fields:
    plain = RegexValidator(r"\A[A-Za-z0-9][A-Za-z0-9._-]*\Z", "Use letters, digits, points, - and _.")
    return {
        "code": _text("Code", max_length=40, validators=[plain], help_text="Names the tariff in files."),
        "applies_to": _choice("For", load="Loads", generator="Generators"),
        "name": _text("Name"),
        "status": _choice("Status", filed="Filed", template="Template", draft="Draft"),
        "in_force_from": _date("Its text's first day"),
        "in_force_to": _date("Its text's last day"),
        "successor": _text("Its successor's code, if any", max_length=40, required=False),
        "note": _text("Note", max_length=1000, required=False, widget=forms.Textarea),
    }


def reach_fields(index: int, count: int) -> Fields:
    """How far a band reaches, and who is exempt from it. The last has no limit, and the first no exemption."""
    path = f"bands.{index}"
    fields: Fields = {}
    if index < count - 1:
        fields |= _limit(f"{path}.limit", "Upper limit")
        fields |= _limit(
            f"{path}.intermittent_limit", "Limit if intermittent", required=False, help_text="Blank: the same."
        )
        fields[f"{path}.by_agreement"] = _switch("Each agreement sets this limit instead")
    if index:
        fields[f"{path}.exempt"] = forms.MultipleChoiceField(
            label="Exempt from this band and any after",
            choices=[(kind, who.capitalize()) for kind, who in EXEMPT.items()],
            required=False,
            widget=forms.CheckboxSelectMultiple,
        )
        fields[f"{path}.exemption_clause"] = _text("Exemption's clause", required=False)
    return fields


def rate_fields(index: int, direction: str) -> Fields:
    path = f"bands.{index}.{direction}"
    lost = {"lost": "Lost"} if direction == "long" else {}
    floor = {f"{path}.floor_price": NumberField("Least price ($/MWh), if any", PRICE_PLACES, 20_000, required=False)}
    return {
        f"{path}.settle": _choice("Settled", cash="In cash", account="To the account", **lost),
        f"{path}.clause": _text(),
        f"{path}.percent": _percent("Percent"),
        f"{path}.price": _choice("Percent of", **PRICES),
        **(floor if direction == "short" else {}),
        f"{path}.off_peak_percent": _percent("Off-peak percent, if other", required=False),
        f"{path}.intermittent_percent": _percent("Intermittent percent, if other", required=False),
        f"{path}.negative_price_clause": _text("Clause at a negative price, if other", required=False),
    }


def rule_sections(peak_timezone: str = "UTC") -> list[Section]:
    readings = {
        "banding": _reading("Banding", "banding"),
        "negative_prices": _reading("When the price is negative", "negative_prices"),
        "price_basis": _reading("Price basis", "price_basis"),
        "negative_month_low": _reading("Where a rate uses the month's or the day's low", "negative_month_low"),
        "peak_timezone": PeakZoneField(label="Time zone of the peak calendar", current=peak_timezone),
        "base": _choice("A limit's percent is of", **BASES),
        "testing_days": forms.IntegerField(label="Days that testing lasts", min_value=0, max_value=3660),
    }
    pricing = {
        "pricing.clause": _text(),
        "pricing.index_named": _text("Index that the text names", required=False),
        "pricing.notice_days": forms.IntegerField(label="Days' notice of a new index", min_value=0, max_value=365),
        "pricing.greater_of_cost": _switch("The price is the greater of the index and your actual cost"),
        "cost_hours": _reading("If so", "cost_hours", required=False),
    }
    by_interval = {
        "by_interval": _switch("Each hour is priced in 5-minute intervals, as instructed and uninstructed energy"),
        "by_interval.clause": _text("Clause of instructed energy", help_text="Band 1 is the uninstructed energy."),
    }
    tests: Fields = {}
    for index in range(MAX_TESTS):
        label, bounds = f"Test {index + 1}: hours in a row", {"min_value": 1, "max_value": MAX_STREAK_HOURS}
        tests[f"persistent_tests.{index}.hours"] = forms.IntegerField(label=label, required=False, **bounds)  # type: ignore[arg-type]
        tests |= _limit(f"persistent_tests.{index}", "Beyond", required=False)
    account = {
        "account": _switch("This tariff keeps energy accounts"),
        "account.clause": _text(),
        "account.close": _choice("At the month's end it is", cash_out="Cashed out", carry="Carried forward"),
        "account.short_percent": _percent("Cash-out percent, short"),
        "account.long_percent": _percent("Cash-out percent, long"),
        "account.by_class": _switch("On-peak and off-peak are kept apart"),
        "account.return_energy": _switch("Return energy may be scheduled"),
        "account.settlement_in_energy": _switch("Only for agreements settled in energy"),
        "account.cash_by_agreement": _switch("An agreement may take cash instead"),
    }
    directives = {
        "directives": _switch("Directed deviations take no band"),
        "directives.clause": _text(),
        "directives.settle": _choice("Settled", cash="In cash", account="To the account"),
        "directives.percent": _percent("Percent of the price, in cash"),
    }
    intentional = {
        "intentional_short": _switch("An intentional short deviation has its own rate"),
        "intentional_short.clause": _text(),
        "intentional_short.percent": _percent("Percent"),
        "intentional_short.period": forms.ChoiceField(
            label="Percent of", choices=[("month", "the month's high"), ("day", "the day's high")], required=False
        ),
        "intentional_short.floor_price": NumberField("Least price ($/MWh)", PRICE_PLACES, 20_000),
        "intentional_short.high": _reading("Which high", "high"),
    }
    pool = {
        "pool": _switch("Penalties are credited to the customers that had none"),
        "pool.clause": _text(),
        **_limit("pool.intermittent_penalty_limit", "If intermittent, only beyond", required=False),
    }
    dynamic = {
        "dynamic_scheduling": _switch("Required of intermittent generators that serve load outside the area"),
        "dynamic_scheduling.clause": _text(),
        "dynamic_scheduling.accepts_third_party": _switch("Third-party service is accepted instead"),
    }
    clauses = {
        "offset_clause": _text("Offset rule", required=False),
        "no_credit.spill": _text("No credit when long on a spill day", required=False),
        "no_credit.intentional": _text("No credit when intentionally long", required=False),
        "no_credit.constraint": _text("No credit when long in a constraint", required=False),
        "pass_through_clause": _text("Pass-throughs", required=False),
    }
    return [
        Section("Readings of the text", readings),
        Section("Price", pricing),
        Section("Settling by interval", by_interval, "by_interval"),
        Section("Energy account", account, "account"),
        Section("Directives", directives, "directives"),
        Section("Intentional deviations", intentional, "intentional_short"),
        Section("Persistent deviation", tests, style="tariff-tests", note="Streaks to propose as intentional."),
        Section("Penalty pool", pool, "pool"),
        Section("Dynamic scheduling", dynamic, "dynamic_scheduling"),
        Section(
            "Offset rule, no-credit hours and pass-throughs", clauses, note="Give the clause of each that applies."
        ),
    ]
