from django.contrib import admin

from customers.access.roles import Right
from customers.models import Customer, OffsetReading
from customers.web.admin.base import ProviderAdmin


@admin.register(Customer)
class CustomerAdmin(ProviderAdmin):
    list_display = ["code", "name", "billing_email"]
    search_fields = ["code", "name", "billing_email"]
    search_help_text = "Code, name or email"
    fields = ["code", "name", "address", "billing_email"]
    list_before_template = "customers/table_link.html"
    change_form_outer_after_template = "customers/agreements.html"


@admin.register(OffsetReading)
class OffsetReadingAdmin(ProviderAdmin):
    """Reached from the settings page."""

    change_right = Right.ADMINISTER
    list_display = fields = ["start_month", "offset_waives"]
