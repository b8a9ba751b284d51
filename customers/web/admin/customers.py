from typing import Any

from django.contrib import admin

from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.models import Billing, Customer, OffsetReading
from customers.web.admin.base import ProviderAdmin
from customers.web.forms.fields import BILLING_HELP


@admin.register(Customer)
class CustomerAdmin(ProviderAdmin):
    list_display = ["code", "name", "billing_email", "billed_as"]
    list_select_related = ["provider"]
    search_fields = ["code", "name", "billing_email"]
    search_help_text = "Code, name or email"
    fields = ["code", "name", "address", "billing_email", "billing"]
    list_before_template = "customers/table_link.html"
    change_form_outer_after_template = "customers/agreements.html"

    @admin.display(description="Billed as")
    def billed_as(self, customer: Customer) -> str:
        return customer.billed_as.label

    def get_fields(self, request: ProviderRequest, obj: Any = None) -> Any:
        """Someone who can only read is shown what holds, and not a blank."""
        return self.fields if self.may_change(request) else [*self.fields[:-1], "billed_as"]

    def formfield_for_choice_field(self, db_field: Any, request: ProviderRequest, **kwargs: Any) -> Any:
        default = ("", f"As in the settings ({request.actor.provider.default_billing})")
        choices = [default, *Billing.choices]
        return super().formfield_for_choice_field(db_field, request, choices=choices, help_text=BILLING_HELP, **kwargs)


@admin.register(OffsetReading)
class OffsetReadingAdmin(ProviderAdmin):
    """Reached from the settings page."""

    change_right = Right.ADMINISTER
    list_display = fields = ["start_month", "offset_waives"]
