from django.contrib import admin

from customers.access.roles import Right
from customers.models import OffsetReading
from customers.web.admin.base import ProviderAdmin


@admin.register(OffsetReading)
class OffsetReadingAdmin(ProviderAdmin):
    """Reached from the settings page."""

    change_right = Right.ADMINISTER
    list_display = fields = ["start_month", "offset_waives"]
