"""What issued runs have made each customer owe, and whether a document has carried it yet."""

from django.db import models
from django.db.models import Q

from billing.invoices.models.invoices import Invoice
from billing.settlement.models import Run
from customers.fields import CentsField, MonthField
from customers.models import Billing, Customer, InsertOnlyModel, ProviderModel, User


class Charge(InsertOnlyModel):
    """What one issued run adds to a customer's month. It is pending until it has a BilledCharge."""

    class Kind(models.TextChoices):
        MONTHLY = "monthly", "The month's first bill"
        DIFFERENCE = "difference", "Resettlement difference"
        VARIANCE = "variance", "The run less what was billed elsewhere"

    run = models.ForeignKey(Run, models.PROTECT, related_name="charges")
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="charges")
    month = MonthField()
    kind = models.CharField(max_length=20, choices=Kind)
    amount_cents = CentsField()
    bears_interest = models.BooleanField(default=False, help_text="Fixed at issue, however long it stays pending.")
    billing = models.CharField(
        max_length=10, choices=Billing, default=Billing.INVOICED, help_text="How its month was billed at the time."
    )

    class Meta:
        ordering = ["pk"]
        # Each correction of an amount billed elsewhere adds a variance to the month's latest issued run.
        constraints = [
            models.UniqueConstraint(fields=["run", "customer"], condition=~Q(kind="variance"), name="one_run_charge")
        ]
        indexes = [models.Index(fields=["provider", "month"], name="charge_month")]


class BilledCharge(InsertOnlyModel):
    """Its unique index is what stops a charge from being billed twice."""

    charge = models.OneToOneField(Charge, models.PROTECT, related_name="billed")
    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="billed_charges")


class BilledElsewhere(InsertOnlyModel):
    """What a customer was billed for a month before go-live. It is no receivable of ours."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="billed_elsewhere")
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="+")
    month = MonthField()
    amount_cents = CentsField()
    issue_date = models.DateField()
    due_date = models.DateField()
    billing = models.CharField(
        max_length=10, choices=Billing, default=Billing.INVOICED, help_text="The customer's, when this was recorded."
    )

    class Meta:
        verbose_name = "amount billed elsewhere"
        verbose_name_plural = "amounts billed elsewhere"
        constraints = [models.UniqueConstraint(fields=["provider", "month", "customer"], name="billed_elsewhere_once")]


class ElsewhereCorrection(InsertOnlyModel):
    """Puts right an amount recorded as billed elsewhere. A customer's newest for a month stands."""

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="+")
    month = MonthField()
    previous_cents = CentsField()
    amount_cents = CentsField()
    variance = models.OneToOneField(Charge, models.PROTECT, related_name="correction")
    reason = models.TextField()
    corrected_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    corrected_at = models.DateTimeField()

    class Meta:
        ordering = ["pk"]
        verbose_name = "correction of an amount billed elsewhere"
        verbose_name_plural = "corrections of amounts billed elsewhere"


class Hold(ProviderModel):
    """Keeps back a customer's documents for a month, through any number of runs, until it is released."""

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="holds")
    month = MonthField()
    reason = models.TextField()
    held_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    held_at = models.DateTimeField()
    released_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    released_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["month", "pk"]
        constraints = [
            models.UniqueConstraint(fields=["customer", "month"], condition=Q(released_at=None), name="one_hold")
        ]

    def __str__(self) -> str:
        return f"{self.customer}, {self.month.label}"

    @classmethod
    def active(cls) -> models.QuerySet["Hold"]:
        return cls.objects.filter(released_at=None)


class SpreadsheetTotal(ProviderModel):
    """A total typed or uploaded for comparison. It can change until its month is recorded as billed elsewhere."""

    customer = models.ForeignKey(Customer, models.CASCADE, related_name="+")
    month = MonthField()
    amount_cents = CentsField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["provider", "month", "customer"], name="one_spreadsheet_total")]
