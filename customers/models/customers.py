from django.db import models

from customers.models.base import MonthSpan, ProviderModel, unique_within_provider, validate_code
from customers.models.providers import Billing


class Customer(ProviderModel):
    code = models.CharField(
        max_length=64,
        validators=[validate_code],
        help_text="Names the customer in files, and breaks ties in the penalty pool.",
    )
    name = models.CharField(max_length=200)
    address = models.TextField("billing address", blank=True, max_length=500)
    billing_email = models.EmailField(blank=True, help_text="Invoices are sent here.")
    billing = models.CharField(
        "billed as", max_length=10, choices=Billing, blank=True, default="", help_text="Blank follows the provider."
    )

    class Meta:
        ordering = ["code"]
        constraints = [unique_within_provider("code", name="customer_code", message="This code is already in use.")]

    def __str__(self) -> str:
        return self.name if self.name == self.code else f"{self.name} ({self.code})"

    @property
    def label(self) -> str:
        return str(self)

    @property
    def billed_as(self) -> Billing:
        """In a list, `select_related("provider")` saves a query for each row."""
        return Billing(self.billing or self.provider.default_billing)

    def months_affected(self) -> MonthSpan:
        return None, None
