"""A customer's challenge to an issued document, and its outcome."""

from django.db import models
from django.db.models import F, Q

from billing.invoices.models import Invoice, InvoiceLine
from billing.settlement.models import Run
from customers.fields import CentsField, MonthField
from customers.models import Customer, InsertOnlyModel, ProviderModel, Resource, User


class Dispute(ProviderModel):
    """`owner`, `deadline_date`, `late_reason` and `excess_reason` are for staff alone."""

    class Status(models.TextChoices):
        OPEN = "open"
        UPHELD = "upheld"
        PARTLY_UPHELD = "partly_upheld", "Partly upheld"
        REJECTED = "rejected"
        WITHDRAWN = "withdrawn"

    number = models.PositiveIntegerField()
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="disputes")
    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="disputes")
    month = MonthField("service month", null=True)
    reason = models.TextField()
    amount_cents = CentsField("amount", help_text="What the customer asks to be credited. Always positive.")
    opened_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    opened_at = models.DateTimeField()
    opened_date = models.DateField()
    late_reason = models.TextField(blank=True, help_text="Why an approver admitted it past the time limit.")
    once_key = models.CharField(max_length=100, blank=True, help_text="Keeps a repeated form from opening two.")

    owner = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    deadline_date = models.DateField("deadline")
    awaits_staff = models.BooleanField(default=True, help_text="The customer has had no answer to its last word.")

    status = models.CharField(max_length=20, choices=Status, default=Status.OPEN)
    outcome_reason = models.TextField(blank=True)
    upheld_cents = CentsField("amount upheld", default=0)
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    decided_at = models.DateTimeField(null=True)
    decided_date = models.DateField(null=True)
    credited_by = models.ForeignKey(
        Invoice,
        models.PROTECT,
        null=True,
        related_name="disputes_credited",
        help_text="The document that pays the last of it. Null while any is still to be credited.",
    )
    credited_cents = CentsField("amount credited", default=0, help_text="What its standing links add up to.")
    excess_reason = models.TextField(blank=True, help_text="Why an approver admitted more than was left to dispute.")

    class Meta:
        ordering = ["-number"]
        constraints = [
            models.UniqueConstraint(fields=["provider", "number"], name="dispute_number"),
            models.UniqueConstraint(fields=["customer", "once_key"], condition=~Q(once_key=""), name="dispute_once"),
            models.CheckConstraint(
                condition=Q(amount_cents__gt=0, upheld_cents__gte=0, upheld_cents__lte=F("amount_cents")),
                name="dispute_amounts",
            ),
        ]
        indexes = [models.Index(fields=["provider", "status", "deadline_date"], name="dispute_queue")]

    def __str__(self) -> str:
        return f"Dispute {self.number}"

    @property
    def is_open(self) -> bool:
        return self.status == self.Status.OPEN

    @property
    def awaits_credit(self) -> bool:
        return self.upheld_cents > 0 and self.credited_by_id is None

    @property
    def uncredited_cents(self) -> int:
        return self.upheld_cents - self.credited_cents

    @property
    def claimed_cents(self) -> int:
        """What it asks while it is open, and then what was upheld."""
        return self.amount_cents if self.is_open else self.upheld_cents

    @classmethod
    def undecided(cls) -> models.QuerySet["Dispute"]:
        return cls.objects.filter(status=cls.Status.OPEN)

    @classmethod
    def uncredited(cls) -> models.QuerySet["Dispute"]:
        return cls.objects.filter(upheld_cents__gt=0, credited_by=None)


class DisputedLine(InsertOnlyModel):
    dispute = models.ForeignKey(Dispute, models.PROTECT, related_name="lines")
    line = models.ForeignKey(InvoiceLine, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["dispute", "line"], name="line_disputed_once")]


class DisputedHour(InsertOnlyModel):
    dispute = models.ForeignKey(Dispute, models.PROTECT, related_name="hours")
    run = models.ForeignKey(Run, models.PROTECT, related_name="+")
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    position = models.PositiveSmallIntegerField(help_text="In the run's month.")
    amount_cents = CentsField(help_text="What the run made of that hour.")

    class Meta:
        ordering = ["resource_id", "position"]
        constraints = [
            models.UniqueConstraint(fields=["dispute", "run", "resource", "position"], name="hour_disputed_once")
        ]
