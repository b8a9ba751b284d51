"""The billing feed: fed customers' statements, handed to the provider's own billing system in batches."""

from django.db import models

from billing.invoices.models.invoices import Invoice
from customers.fields import CentsField
from customers.models import InsertOnlyModel, User


class BillingBatch(InsertOnlyModel):
    """All the lines that waited when it was made. It reads the same each time that it is fetched."""

    number = models.PositiveIntegerField(help_text="From 1, with no gap.")
    statement_count = models.PositiveIntegerField()
    line_count = models.PositiveIntegerField()
    total_cents = CentsField("total")
    made_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    made_at = models.DateTimeField()

    class Meta:
        ordering = ["-number"]
        verbose_name_plural = "billing batches"
        constraints = [models.UniqueConstraint(fields=["provider", "number"], name="billing_batch_number")]

    def __str__(self) -> str:
        return f"Batch {self.number}"

    @property
    def is_loaded(self) -> bool:
        """In a list, `select_related("loading")` saves a query for each row."""
        return hasattr(self, "loading")


class BatchedStatement(InsertOnlyModel):
    """Its unique index is what stops a statement from being fed twice."""

    batch = models.ForeignKey(BillingBatch, models.PROTECT, related_name="statements")
    invoice = models.OneToOneField(Invoice, models.PROTECT, related_name="batched")


class BatchLoading(InsertOnlyModel):
    """A person or a program says that the billing system has this batch."""

    batch = models.OneToOneField(BillingBatch, models.PROTECT, related_name="loading")
    confirmed_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    confirmed_at = models.DateTimeField()
