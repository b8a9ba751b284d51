from typing import Any

from django.contrib import admin
from django.db.models import Max, Q, QuerySet
from django.urls import reverse
from django.utils.html import format_html

from customers.models.dates import overlaps
from customers.web.admin.base import ProviderAdmin
from customers.web.admin.columns import name_link
from tariffs.models import Agreement, PriceIndex, TariffVersion
from tariffs.models.agreements import OWN_INDEXES
from tariffs.models.tariffs import INDEXES
from tariffs.queries.wording.terms import describe_terms
from tariffs.web.forms.agreements import AgreementForm, tariffs_by_term

USES_SHOWN = 20


class ServiceFilter(admin.SimpleListFilter):
    title = parameter_name = "service"

    def lookups(self, request: Any, model_admin: Any) -> list[tuple[str, str]]:
        return [("current", "In service today"), ("future", "Not yet started"), ("ended", "Ended")]

    def queryset(self, request: Any, queryset: QuerySet[Agreement]) -> QuerySet[Agreement]:
        today = request.actor.provider.local_date()
        choices = {"current": overlaps(today, today), "future": Q(start_date__gt=today), "ended": Q(end_date__lt=today)}
        return queryset.filter(choices.get(self.value() or "", Q()))


@admin.register(Agreement)
class AgreementAdmin(ProviderAdmin):
    form = AgreementForm
    list_display = ["agreement", "customer_link", "tariff_link", "start_date", "end_date", "terms"]
    list_display_links = None
    has_table = True
    list_select_related = ["resource", "customer", "tariff", *OWN_INDEXES]
    list_filter = [ServiceFilter, "tariff"]
    search_fields = ["resource__code", "resource__name", "customer__code", "customer__name"]
    search_help_text = "Resource or customer"
    above_form = "tariffs/agreement_history.html"
    autocomplete_fields = ["customer", "resource"]

    def get_fieldsets(self, request: Any, obj: Agreement | None = None) -> list[Any]:
        offered = [term for term, tariffs in tariffs_by_term().items() if tariffs or getattr(obj, term, None)]
        return [
            (None, {"fields": ["customer", "resource", "tariff", "start_date", "end_date"]}),
            ("Terms", {"fields": [*offered, "price_index", "pass_through_only"]}),
        ]

    def render_change_form(self, request: Any, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        if agreement := context["original"]:
            stored = Agreement.objects.get(pk=agreement.pk)
            context["history"] = stored.resource.agreements.select_related("customer", "tariff")
        return super().render_change_form(request, context, *args, **kwargs)

    @admin.display(description="resource", ordering="resource__code")
    def agreement(self, agreement: Agreement) -> str:
        return name_link(agreement.resource, reverse("admin:tariffs_agreement_change", args=[agreement.pk]))

    @admin.display(description="customer", ordering="customer__name")
    def customer_link(self, agreement: Agreement) -> str:
        return name_link(agreement.customer)

    @admin.display(description="tariff", ordering="tariff__code")
    def tariff_link(self, agreement: Agreement) -> str:
        address = reverse("tariffs:tariff", args=[agreement.tariff_id])
        return format_html('<a class="db-whole" href="{}">{}</a>', address, agreement.tariff)

    @admin.display(description="terms")
    def terms(self, agreement: Agreement) -> str:
        return describe_terms(agreement)


@admin.register(PriceIndex)
class PriceIndexAdmin(ProviderAdmin):
    list_display = ["code", "name", "latest_month"]
    search_fields = ["code", "name"]
    fields = ["code", "name"]
    above_form = "tariffs/index_use.html"

    def get_queryset(self, request: Any) -> QuerySet[PriceIndex]:
        return super().get_queryset(request).annotate(latest_month=Max("series__versions__month")).order_by("code")

    def get_readonly_fields(self, request: Any, obj: PriceIndex | None = None) -> list[str]:
        # Its series, and every file that has fed it, go by this code.
        return ["code"] if obj else []

    def render_change_form(self, request: Any, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        if index := context["original"]:
            uses, own = (Q(*((name, index) for name in names), _connector=Q.OR) for names in (INDEXES, OWN_INDEXES))
            agreements = Agreement.objects.filter(own).select_related("resource", "customer", "tariff")
            context |= {"agreements": agreements[:USES_SHOWN], "more_agreements": agreements[USES_SHOWN:].count()}
            context["versions"] = TariffVersion.objects.filter(uses).select_related("tariff")
            context["month"] = index.latest_month or request.actor.provider.local_month()
        return super().render_change_form(request, context, *args, **kwargs)

    @admin.display(description="latest month with prices", ordering="latest_month")
    def latest_month(self, index: Any) -> str:
        return index.latest_month.label if index.latest_month else "None yet"
