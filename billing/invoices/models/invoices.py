"""Issued documents. They copy all that they print, so later changes to master data never alter them."""

from django.db import models
from django.db.models import Q

from billing.settlement.models import Line, Run
from billing.settlement.models.line_kinds import LineKind
from customers.fields import CentsField, KwhField, MonthField
from customers.models import Billing, Customer, InsertOnlyModel, Resource, User
from customers.values.dates import show_days_in
from tariffs.models import Tariff


class Invoice(InsertOnlyModel):
    """Any numbered document. A positive total is owed by the customer, and a negative one by the provider.

    A cancelled invoice still counts in a balance: its cancellation has the opposite total.
    """

    class Kind(models.TextChoices):
        MONTHLY = "monthly"
        RESETTLEMENT = "resettlement"
        CANCELLATION = "cancellation"
        LATE_INTEREST = "late_interest", "Late interest"
        INTEREST = "interest", "Resettlement interest"
        CASH_OUT = "cash_out", "Account cash-out"
        ALLOCATION = "allocation", "Pool allocation"

    locks_settings = ("go_live_month", "invoice_prefix", "first_invoice_number")

    sequence = models.PositiveBigIntegerField(help_text="Orders all documents, invoices and statements alike.")
    number = models.CharField(max_length=40, help_text="Its series' prefix at issue, and its place in that series.")
    starts_numbering = models.BooleanField(
        default=False, help_text="It took the provider's chosen start. Every other follows the one before it."
    )
    kind = models.CharField(max_length=20, choices=Kind)
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="invoices")
    month = MonthField("service month", null=True)
    run = models.ForeignKey(Run, models.PROTECT, null=True, related_name="invoices")
    total_cents = CentsField("total")
    issue_date = models.DateField()
    due_date = models.DateField()
    issued_at = models.DateTimeField()
    issued_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    note = models.TextField(blank=True, help_text="Printed on it.")
    once_key = models.CharField(max_length=200, blank=True, help_text="Names what it bills, which no other can.")

    corrects = models.ForeignKey("self", models.PROTECT, null=True, related_name="corrections")
    cancels = models.OneToOneField("self", models.PROTECT, null=True, related_name="cancellation")
    replaces = models.OneToOneField("self", models.PROTECT, null=True, related_name="replacement")

    provider_name = models.TextField()
    provider_address = models.TextField(blank=True)
    provider_email = models.TextField(blank=True)
    provider_phone = models.TextField(blank=True)
    remittance = models.TextField(blank=True)
    brand_color = models.CharField(max_length=7)
    customer_code = models.TextField()
    customer_name = models.TextField()
    customer_address = models.TextField(blank=True)
    estimated_hours = models.PositiveIntegerField(default=0)
    energy_accounts = models.JSONField(default=list, help_text="Each a billing.invoices.energy_accounts.Balance.")
    billing = models.CharField(
        max_length=10, choices=Billing, default=Billing.INVOICED, help_text="Only an invoiced one is a receivable."
    )
    serial = models.PositiveBigIntegerField(null=True, help_text="Its place in its series, if not its sequence.")

    class Meta:
        ordering = ["-sequence"]
        constraints = [
            models.UniqueConstraint(fields=["provider", "sequence"], name="invoice_sequence"),
            models.UniqueConstraint(fields=["provider", "number"], name="invoice_number"),
            models.UniqueConstraint(
                fields=["customer", "month"], condition=Q(kind="monthly", replaces=None), name="one_monthly_invoice"
            ),
            models.UniqueConstraint(fields=["provider", "once_key"], condition=~Q(once_key=""), name="invoice_once"),
        ]
        indexes = [
            models.Index(fields=["provider", "month", "sequence"], name="invoice_month"),
            models.Index(fields=["provider", "billing", "sequence"], name="invoice_billing"),
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def is_invoiced(self) -> bool:
        """Otherwise it is a statement, which asks for no payment and is not mailed."""
        return self.billing == Billing.INVOICED

    @property
    def place(self) -> int:
        """The digits of its number. Invoices are one series, and statements another."""
        return self.serial or self.sequence

    @property
    def is_credit(self) -> bool:
        return self.total_cents < 0

    @property
    def is_cancelled(self) -> bool:
        """In a list, `select_related("cancellation")` saves a query for each row."""
        return hasattr(self, "cancellation")

    @property
    def first_issue(self) -> "Invoice":
        """The document itself, or the one that began its chain of reissues."""
        return self.replaces.first_issue if self.replaces else self

    @property
    def title(self) -> str:
        return self.title_of(self.kind, self.total_cents, self.billing)

    @classmethod
    def title_of(cls, kind: str, total_cents: int, billing: str = Billing.INVOICED) -> str:
        if kind == cls.Kind.CANCELLATION:
            return "Cancellation"
        if billing != Billing.INVOICED:
            return "Statement" if kind == cls.Kind.MONTHLY else f"{cls.Kind(kind).label} statement"
        if kind == cls.Kind.MONTHLY:
            return "Credit statement" if total_cents < 0 else "Invoice"
        return f"{cls.Kind(kind).label} {'credit' if total_cents < 0 else 'invoice'}"


class InvoiceLine(InsertOnlyModel):
    Kind = LineKind
    OF_THE_MONTH = tuple(kind for kind in LineKind if kind.treatment.of_the_month)

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="lines", db_index=False)
    position = models.PositiveIntegerField()
    kind = models.CharField(max_length=20, choices=Kind)
    month = MonthField("service month", null=True)
    # Insert-only rows already pin these four, and checking them again would be most of the time of an issue.
    run = models.ForeignKey(Run, models.PROTECT, null=True, related_name="+", db_index=False, db_constraint=False)
    line = models.ForeignKey(
        Line,
        models.PROTECT,
        null=True,
        related_name="+",
        db_index=False,
        db_constraint=False,
        help_text="The run's line, or the earlier run's if a resettlement took it away.",
    )
    resource = models.ForeignKey(
        Resource, models.PROTECT, null=True, related_name="+", db_index=False, db_constraint=False
    )
    tariff = models.ForeignKey(Tariff, models.PROTECT, null=True, related_name="+", db_index=False, db_constraint=False)
    resource_code = models.TextField(blank=True)
    tariff_code = models.TextField(blank=True)
    item = models.CharField(max_length=40, blank=True)
    direction = models.CharField(max_length=5, blank=True)
    settle = models.CharField(max_length=10, blank=True)
    description = models.TextField()
    clause = models.TextField(blank=True)
    hour_count = models.PositiveSmallIntegerField(null=True)
    kwh = KwhField(null=True)
    amount_cents = CentsField()
    penalty_cents = CentsField(default=0, help_text="Part of the amount, not an addition to it.")
    previous_cents = CentsField(null=True, help_text="On a difference: what had been billed for this line.")

    class Meta:
        ordering = ["invoice_id", "position"]
        constraints = [models.UniqueConstraint(fields=["invoice", "position"], name="invoice_line_position")]
        indexes = [models.Index(fields=["provider", "month"], name="invoice_line_month")]

    @property
    def key(self) -> tuple[object, ...]:
        """The same as the `key` of the run's line."""
        return self.resource_id, self.tariff_id, self.kind, self.item, self.direction, self.settle

    @property
    def words(self) -> str:
        """Its description, as it is printed. Interest is stored with ISO dates, by which its quarters are found."""
        return (
            show_days_in(self.description)
            if self.kind in (self.Kind.INTEREST, self.Kind.LATE_INTEREST)
            else self.description
        )

    @property
    def revised_cents(self) -> int | None:
        """On a difference: what the line now comes to."""
        return None if self.previous_cents is None else self.previous_cents + self.amount_cents
