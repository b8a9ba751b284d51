from django.contrib import admin

from customers.admin.base import ProviderAdmin
from customers.models import OffsetReading
from customers.roles import Right


@admin.register(OffsetReading)
class OffsetReadingAdmin(ProviderAdmin):
    """Reached from the settings page."""

    change_right = Right.ADMINISTER
    list_display = fields = ["start_month", "offset_waives"]
