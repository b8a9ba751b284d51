"""What already stood against a document when it was issued."""

from django.db import models

from billing.invoices.models.invoices import Invoice
from customers.fields import CentsField
from customers.models import InsertOnlyModel


class PrintedRemainder(InsertOnlyModel):
    """Its PDF prints this. A document with no row was open in full."""

    invoice = models.OneToOneField(Invoice, models.PROTECT, related_name="printed_remainder")
    parts = models.JSONField(help_text="Each the words and the cents of something that settled part of it.")
    disputed_cents = CentsField(default=0, help_text="Without what is in escrow.")
    escrow_cents = CentsField(default=0)
