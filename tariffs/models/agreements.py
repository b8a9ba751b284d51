from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from customers.fields import KwhField, PercentField
from customers.models import Customer, ProviderModel, Resource
from customers.models.base import MonthSpan
from customers.models.dates import months_between, validate_year
from customers.values.dates import show_day
from customers.values.units import MAX_KWH
from tariffs.engine.definition import Definition
from tariffs.models.indexes import PriceIndex
from tariffs.models.tariffs import Tariff

# The terms that only some tariffs leave to an agreement, and then all of an agreement's terms.
TARIFF_TERMS = (
    *("bandwidth_ppm", "bandwidth_kw", "settle_in_energy", "in_band_in_cash", "directed_in_cash"),
    *("market_schedule", "instructed_price_index"),
)
TERMS = (*TARIFF_TERMS, "price_index", "pass_through_only")
OWN_INDEXES = ("price_index", "instructed_price_index")


class Agreement(ProviderModel):
    """Puts a customer's resource on a tariff between two inclusive dates."""

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="agreements")
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="agreements")
    tariff = models.ForeignKey(Tariff, models.PROTECT, related_name="agreements")
    start_date = models.DateField("first day of service", validators=[validate_year])
    end_date = models.DateField("last day of service", null=True, blank=True, validators=[validate_year])
    bandwidth_ppm = PercentField(
        "bandwidth (%)",
        null=True,
        blank=True,
        validators=[MinValueValidator(0), MaxValueValidator(PercentField.limit, "The limit is 1,000%.")],
    )
    bandwidth_kw = KwhField(
        "bandwidth (MW)",
        null=True,
        blank=True,
        validators=[MinValueValidator(0), MaxValueValidator(MAX_KWH, "The limit is 50,000 MW.")],
    )
    settle_in_energy = models.BooleanField("settled in energy", default=False)
    in_band_in_cash = models.BooleanField("in-band deviations in cash", default=False)
    directed_in_cash = models.BooleanField("directed deviations in cash", default=False)
    pass_through_only = models.BooleanField(
        "pass-through only", default=False, help_text="The control area operator performs the service."
    )
    price_index = models.ForeignKey(
        PriceIndex,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name="own price index",
        help_text="Such as its pricing node. It replaces the tariff's index, for short and long energy alike.",
    )
    instructed_price_index = models.ForeignKey(
        PriceIndex,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name="own index for instructed energy",
    )
    market_schedule = models.BooleanField("has a market schedule", default=False)

    class Meta:
        ordering = ["resource__code", "start_date"]

    def __str__(self) -> str:
        return f"{self.resource} of {self.customer.code} on {self.tariff} from {show_day(self.start_date)}"

    def faults_under(self, definition: Definition) -> dict[str, str]:
        """What a tariff cannot settle in these terms, by field."""
        faults = {}
        account = definition.account
        if self.resource.kind != definition.applies_to:
            faults["tariff"] = (
                f"{self.resource} is a {self.resource.kind}, but {definition.code} is for {definition.applies_to}s."
            )
        if self.pass_through_only:
            return faults
        if definition.uses_bandwidth and self.bandwidth_ppm is None and self.bandwidth_kw is None:
            faults["bandwidth_ppm"] = f"{definition.code} needs a bandwidth: a percent, MW or both."
        if self.settle_in_energy and not (account and account.settlement_in_energy):
            faults["settle_in_energy"] = f"{definition.code} has no settlement in energy."
        for option in ("in_band_in_cash", "directed_in_cash"):
            if getattr(self, option) and not (account and account.cash_by_agreement):
                faults[option] = f"{definition.code} does not leave this to the agreement."
        for option, is_given in (
            ("market_schedule", self.market_schedule),
            ("instructed_price_index", self.instructed_price_index_id),
        ):
            if is_given and not definition.by_interval:
                faults[option] = f"{definition.code} is not settled by interval, so it has no instructed energy."
        return faults

    def months_affected(self) -> MonthSpan:
        return months_between(self.start_date, self.end_date)
