from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.utils.html import format_html

from customers.access.actors import ProviderRequest
from customers.actions.resources import ENERGY_KINDS
from customers.models import Feed, Resource, ResourceChange, Series
from customers.models.resources import FLAGS
from customers.values.dates import show_day
from customers.web.admin.base import ProviderAdmin, ProviderInline
from customers.web.admin.columns import AgreementFilter, name_link, no_agreement, standing_agreements
from customers.web.forms.base import PageModelForm

TRAITS = ["technology", "capacity_kw", *FLAGS]


class FeedInline(ProviderInline):
    model = Feed
    fields = ["series", "multiplier_ppm", "start_date", "end_date"]
    autocomplete_fields = ["series"]

    def get_queryset(self, request: ProviderRequest) -> QuerySet[Feed]:
        return Feed.objects.select_related("series", "resource")


class ChangeForm(PageModelForm):
    """A change replaces every trait, so a new one starts as a copy of the latest."""

    latest: dict[str, Any] = {}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk is None:
            self.initial.update(self.latest)


class ChangeInline(ProviderInline):
    model = ResourceChange
    form = ChangeForm
    fields = ["start_date", *TRAITS]

    def get_formset(self, request: ProviderRequest, obj: Any = None, **kwargs: Any) -> Any:
        formset = super().get_formset(request, obj, **kwargs)
        if obj:
            latest = obj.changes.last() or Resource.objects.get(pk=obj.pk)
            formset.form.latest = {name: getattr(latest, name) for name in TRAITS}
        return formset


@admin.register(Resource)
class ResourceAdmin(ProviderAdmin):
    list_display = ["resource", "kind_and_technology", "capacity_kw", "customer", "tariff"]
    list_display_links = None
    list_select_related = ["provider"]
    list_filter = ["kind", "technology", "intermittent", AgreementFilter]
    search_fields = ["code", "name"]
    search_help_text = "Code or name"
    has_table = True
    overview = "console:resource"
    fieldsets = [
        (None, {"fields": ["name", "code", "kind"]}),
        (
            "What tariffs ask about it",
            {
                "fields": [*TRAITS, "testing_start_date", "commercial_operation_date"],
                "description": "These hold from the start, so correcting one changes past months if they are "
                "resettled. For something that changed on a date, add a dated change to the saved resource.",
            },
        ),
    ]

    def get_changelist_instance(self, request: Any) -> Any:
        changes = super().get_changelist_instance(request)
        changes.result_list = changes.result_list.prefetch_related("agreements__customer", "agreements__tariff")
        return changes

    @admin.display(description="Resource", ordering="code")
    def resource(self, resource: Resource) -> str:
        return name_link(resource)

    @admin.display(description="Kind", ordering="kind")
    def kind_and_technology(self, resource: Resource) -> str:
        return ", ".join(filter(None, [resource.get_kind_display(), resource.technology]))

    @admin.display(description="Customer")
    def customer(self, resource: Resource) -> str:
        standing = standing_agreements(resource.agreements.all(), resource.provider.local_date())
        return name_link(standing[0].customer) if standing else no_agreement(resource.agreements.all())

    @admin.display(description="Tariff")
    def tariff(self, resource: Resource) -> str | None:
        today = resource.provider.local_date()
        for agreement in standing_agreements(resource.agreements.all(), today):
            begins = f"From {show_day(agreement.start_date)}" if agreement.start_date > today else ""
            return format_html(
                '<span class="db-whole">{}</span><span class="db-sub">{}</span>', agreement.tariff, begins
            )
        return None

    def get_inlines(self, request: ProviderRequest, obj: Resource | None) -> list[Any]:
        # A new resource is given a schedule and a meter of its own, which show once it is saved.
        return [FeedInline, ChangeInline] if obj else []


@admin.register(Series)
class MeterOrTagAdmin(ProviderAdmin):
    """Reached from a resource, to name a new meter or tag or to rename one."""

    list_display = ["name", "kind"]
    list_filter = ["kind"]
    search_fields = ["name"]
    fields = ["kind", "name"]

    def get_queryset(self, request: ProviderRequest) -> QuerySet[Series]:
        return Series.objects.filter(kind__in=ENERGY_KINDS)

    def get_readonly_fields(self, request: ProviderRequest, obj: Series | None = None) -> list[str]:
        return ["kind"] if obj else []

    def formfield_for_choice_field(self, db_field: Any, request: ProviderRequest, **kwargs: Any) -> Any:
        choices = [
            (Series.Kind.METER, "Meter"),
            (Series.Kind.SCHEDULE, "Schedule tag"),
            (Series.Kind.MARKET, "Market schedule"),
        ]
        return super().formfield_for_choice_field(db_field, request, choices=choices, **kwargs)
