from django.db import models
from django.utils import timezone

from billing.settlement.models.runs import Run
from customers.fields import KwhField, MonthField
from customers.models import Customer, InsertOnlyModel, ProviderModel, Resource, User


class PeakClass(models.TextChoices):
    ON_PEAK = "on_peak", "On-peak"
    OFF_PEAK = "off_peak", "Off-peak"
    ALL = "all", "All hours"


class EnergyAccount(ProviderModel):
    """A ledger of kWh, long positive, for one customer, resource and class."""

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="energy_accounts")
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="energy_accounts")
    peak_class = models.CharField("class", max_length=10, choices=PeakClass)

    class Meta:
        ordering = ["customer__code", "resource__code", "-peak_class"]
        constraints = [models.UniqueConstraint(fields=["customer", "resource", "peak_class"], name="one_account")]

    def __str__(self) -> str:
        return f"{self.resource} of {self.customer.code}, {self.get_peak_class_display().lower()}"


class AccountEntry(InsertOnlyModel):
    """A month's opening is the sum of the entries that count from it or earlier.

    No entry is ever made to count from an issued month, so a month's opening is fixed at its first issue.
    """

    class Kind(models.TextChoices):
        OPENING = "opening", "Opening balance"
        MOVEMENT = "movement"
        CASH_OUT = "cash_out", "Cashed out"
        PRIOR_PERIOD = "prior_period", "Prior-period correction"
        TRANSFER = "transfer"
        FORFEIT = "forfeit", "Forfeited"

    account = models.ForeignKey(EnergyAccount, models.PROTECT, related_name="entries")
    kind = models.CharField(max_length=20, choices=Kind)
    kwh = KwhField("MWh")
    counts_from_month = MonthField()
    run = models.ForeignKey(Run, models.PROTECT, null=True, related_name="account_entries")
    reason = models.TextField(blank=True)
    posted_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    posted_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["counts_from_month", "pk"]
        verbose_name_plural = "account entries"
