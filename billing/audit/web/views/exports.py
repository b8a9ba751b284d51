from typing import Any

from django import forms
from django.http import HttpResponse, QueryDict
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.audit.actions.exports import KEPT_DAYS, download_export, request_export
from billing.audit.models import Export
from billing.audit.queries.exports.kinds import KINDS
from billing.audit.queries.log.searching import Search
from billing.audit.web.views.log import LogFilter
from billing.settlement.models import IssuedRun
from customers.access.actors import ProviderRequest
from customers.form_fields import MonthFormField
from customers.models import Customer
from customers.platform.sheets.xlsx_files import ROWS_PER_SHEET
from customers.web.forms.base import PageForm
from customers.web.forms.fields import CodeField
from customers.web.paging import page_of
from customers.web.staff import POST, READ, attempt, form_page, posted, staff_page, staff_view

PAGE_SIZE = 15


class ExportForm(PageForm):
    kind = forms.ChoiceField(
        choices=[(name, kind.title) for name, kind in KINDS.items()],
        error_messages={"required": "Choose what to export."},
    )
    first_month = MonthFormField(label="From")
    last_month = MonthFormField(label="To")
    customer = CodeField(Customer, required=False, label="Only one customer")
    by_issue_date = forms.ChoiceField(
        label="Invoices and lines by",
        choices=[("", "Service month"), ("yes", "Issue date")],
        required=False,
    )
    extension = forms.ChoiceField(label="Format", choices=[("xlsx", "Excel (XLSX)"), ("csv", "CSV")])

    search = forms.CharField(required=False, max_length=5000, widget=forms.HiddenInput)

    def read_search(self) -> Search | None:
        asked = LogFilter(QueryDict(self["search"].value() or ""), [])
        return Search(**asked.cleaned_data) if asked.is_valid() and any(asked.cleaned_data.values()) else None

    def clean_search(self) -> Search | None:
        if self.cleaned_data["search"] and not self.read_search():
            raise forms.ValidationError(
                "That search cannot be read. Search the activity log again, and export from there."
            )
        return self.read_search()

    def clean_by_issue_date(self) -> bool:
        return bool(self.cleaned_data["by_issue_date"])


@staff_view()
def list_exports(request: ProviderRequest) -> HttpResponse:
    def start(chosen: dict[str, Any]) -> str:
        return reverse("audit:export", args=[request_export(request.actor, **chosen).pk])

    month = IssuedRun.objects.values_list("month", flat=True).last() or request.actor.provider.local_month()
    initial = {"kind": "invoices", "first_month": month, "last_month": month} | request.GET.dict()
    page = page_of(request.GET, Export.objects.select_related("customer", "requested_by"), PAGE_SIZE)
    return form_page(
        request,
        "Exports",
        ExportForm(posted(request), initial=initial),
        start,
        submit="Export",
        template="audit/exports.html",
        kinds=KINDS,
        page=page,
        exports=[(export, KINDS[export.kind]) for export in page],
        kept_days=KEPT_DAYS,
    )


@staff_view(methods=READ)
def show_export(request: ProviderRequest, export_id: int) -> HttpResponse:
    export = get_object_or_404(Export, pk=export_id)
    return staff_page(
        request,
        "audit/export.html",
        f"{KINDS[export.kind].title}, {export.period}",
        crumbs=[("Exports", reverse("audit:exports"))],
        export=export,
        search=Search.load(export.search),
        kept_days=KEPT_DAYS,
        sheet_count=-(-export.row_count // ROWS_PER_SHEET) if export.extension == "xlsx" else 1,
    )


@staff_view(methods=POST)
def export_file(request: ProviderRequest, export_id: int) -> HttpResponseBase:
    export = get_object_or_404(Export, pk=export_id)
    with attempt(request):
        return download_export(request.actor, export)
    return redirect("audit:export", export.pk)
