from django.db import models

from billing.invoices.models.invoices import Invoice
from billing.settlement.models import AccountEntry
from customers.fields import PriceField
from customers.models import InsertOnlyModel


class AccountClosing(InsertOnlyModel):
    """Where the balance went that `entry` took out of an account. A forfeited one went nowhere."""

    entry = models.OneToOneField(AccountEntry, models.PROTECT, related_name="closing")
    price = PriceField(null=True)
    invoice = models.ForeignKey(Invoice, models.PROTECT, null=True, related_name="+")
    receiving_entry = models.OneToOneField(AccountEntry, models.PROTECT, null=True, related_name="received_closing")
