"""The admin of adjustments, and of the rules of a host's charge codes."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.utils.html import format_html_join

from billing.settlement.models import Adjustment, HostRule
from billing.settlement.queries.instalments import Calendar, read_carried
from customers.access.actors import ProviderRequest
from customers.values.months import Month
from customers.values.units import show_money
from customers.web.admin.base import ProviderAdmin
from customers.web.forms.base import PageModelForm

FIELDS = ("kind", "customer", "tariff", "amount_cents", "month", "instalments", "note")


class BilledInFilter(admin.SimpleListFilter):
    """Finds later instalments too, which a filter on the first month would miss."""

    title = "month billed"
    parameter_name = "billed_in"

    def lookups(self, request: Any, model_admin: Any) -> list[tuple[str, str]]:
        spans = Adjustment.objects.order_by().values_list("month", "instalments").distinct()
        months = {Month(first).plus(step) for first, count in spans for step in range(count)}
        return [(month, month.label) for month in sorted(months, reverse=True)]

    def queryset(self, request: Any, queryset: QuerySet[Adjustment]) -> QuerySet[Adjustment]:
        if self.value() is None:
            return queryset
        if self.value() not in dict(self.lookup_choices):
            return queryset.none()
        month = Month(str(self.value()))
        spread = queryset.filter(month__lt=month, instalments__gt=1)
        running = [adjustment.pk for adjustment in spread if adjustment.cents_in(month) is not None]
        return queryset.filter(month=month) | queryset.filter(pk__in=running)


class AdjustmentForm(PageModelForm):
    def full_clean(self) -> None:
        """A month that was refused as passed over gives way to the next open one, for the person to confirm."""
        super().full_clean()
        if "month" in self.errors and self.instance.provider_id and self.instance.month and self.instance.instalments:
            calendar = Calendar(self.instance.provider)
            if self.instance.month == self.data.get("month") and calendar.stranded_months(self.instance):
                self.data = self.data.copy()  # type: ignore[attr-defined]
                self.data["month"] = calendar.open_month
                self.add_error("month", "That month is now filled in. Save again to bill it then.")


@admin.register(Adjustment)
class AdjustmentAdmin(ProviderAdmin):
    form = AdjustmentForm
    list_display = ["kind", "billed_to", "months", "amount", "note"]
    list_filter = ["kind", BilledInFilter]
    has_table = True
    list_select_related = ["customer", "tariff"]
    search_fields = ["customer__code", "customer__name", "note"]
    autocomplete_fields = ["customer"]
    readonly_fields = ["schedule", "entered"]

    def get_fields(self, request: ProviderRequest, obj: Adjustment | None = None) -> list[str]:
        return [*FIELDS, *(self.readonly_fields if obj else ())]

    @admin.display(description="Billed to", ordering="customer__code")
    def billed_to(self, adjustment: Adjustment) -> str:
        return str(adjustment.customer or f"Shared among the customers on {adjustment.tariff}")

    @admin.display(description="Months", ordering="month")
    def months(self, adjustment: Adjustment) -> str:
        first, last = adjustment.month, adjustment.month.plus(adjustment.instalments - 1)
        return first.label if first == last else f"{first.label} to {last.label} ({adjustment.instalments} instalments)"

    @admin.display(description="Amount", ordering="amount_cents")
    def amount(self, adjustment: Adjustment) -> str:
        return show_money(adjustment.amount_cents)

    @admin.display(description="Billed as")
    def schedule(self, adjustment: Adjustment) -> str:
        # The instance of a form that failed holds what was typed, so the stored row is read again.
        stored = Adjustment.objects.get(pk=adjustment.pk)
        calendar = Calendar(stored.provider)
        notes = dict.fromkeys(calendar.issued, " (month issued)")
        notes |= dict.fromkeys(
            calendar.stranded_months(stored), " (never billed: Deadband does not invoice this month)"
        )
        notes |= {month: f" (moved to {to.label})" for (pk, month), to in read_carried().items() if pk == stored.pk}
        rows = [
            (month.label, show_money(stored.cents_in(month) or 0), notes.get(month, ""))
            for month in map(stored.month.plus, range(stored.instalments))
        ]
        return format_html_join("", "<div>{}: {}{}</div>", rows)

    @admin.display(description="Entered or changed by")
    def entered(self, adjustment: Adjustment) -> str:
        return ", ".join(str(user) for user in adjustment.entered_by.all()) or "A command"


@admin.register(HostRule)
class HostRuleAdmin(ProviderAdmin):
    list_display = ["code", "name", "rule", "first_month", "clause"]
    list_filter = ["rule"]
    search_fields = ["code", "name"]
    fieldsets = [
        (
            None,
            {
                "fields": ["code", "name", "rule", "start_month", "clause"],
                "description": "Changing a rule corrects all its months. For a change from a month on, add another.",
            },
        )
    ]

    @admin.display(description="From", ordering="start_month")
    def first_month(self, rule: HostRule) -> str:
        return rule.start_month.label
