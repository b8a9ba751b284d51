from django.contrib import admin

from customers.models import Customer
from customers.web.admin.base import ProviderAdmin


@admin.register(Customer)
class CustomerAdmin(ProviderAdmin):
    list_display = ["code", "name", "billing_email"]
    search_fields = ["code", "name", "billing_email"]
    search_help_text = "Code, name or email"
    fields = ["code", "name", "address", "billing_email"]
    list_before_template = "customers/table_link.html"
    change_form_outer_after_template = "customers/agreements.html"
