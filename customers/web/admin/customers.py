from typing import Any

from django.contrib import admin

from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.models import Billing, Customer, OffsetReading
from customers.values.wording import count_of, list_names
from customers.web.admin.base import ProviderAdmin
from customers.web.admin.columns import AgreementFilter, name_link, no_agreement, standing_agreements
from customers.web.forms.fields import BILLING_HELP


@admin.register(Customer)
class CustomerAdmin(ProviderAdmin):
    list_display = ["customer", "tariffs", "billing_email", "billed_as"]
    list_display_links = None
    list_filter = [AgreementFilter]
    list_select_related = ["provider"]
    search_fields = ["code", "name", "billing_email"]
    search_help_text = "Code, name or email"
    fields = ["name", "code", "address", "billing_email", "billing"]
    has_table = True
    overview = "console:customer"

    def get_changelist_instance(self, request: Any) -> Any:
        changes = super().get_changelist_instance(request)
        changes.result_list = changes.result_list.prefetch_related("agreements__tariff")
        return changes

    @admin.display(description="Customer", ordering="name")
    def customer(self, customer: Customer) -> str:
        return name_link(customer)

    @admin.display(description="Resources and tariffs")
    def tariffs(self, customer: Customer) -> str:
        if not (standing := standing_agreements(customer.agreements.all(), customer.provider.local_date())):
            return no_agreement(customer.agreements.all())
        codes = sorted({agreement.tariff.code for agreement in standing})
        return f"{count_of(len({agreement.resource_id for agreement in standing}), 'resource')} on {list_names(codes)}"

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
    list_display = ["first_month", "offset_waives"]
    fields = ["start_month", "offset_waives"]

    @admin.display(description="From", ordering="start_month")
    def first_month(self, reading: OffsetReading) -> str:
        return reading.start_month.label
