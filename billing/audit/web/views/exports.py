from typing import Any

from django import forms
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.audit.actions.exports import KEPT_DAYS, download_export, request_export
from billing.audit.models import Export
from billing.audit.queries.exports.kinds import KINDS
from billing.settlement.models import IssuedRun
from customers.access.actors import ProviderRequest
from customers.form_fields import MonthFormField
from customers.models import Customer
from customers.platform.sheets.xlsx_files import ROWS_PER_SHEET
from customers.queries.codes import codes_like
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
    customer = forms.CharField(
        required=False, max_length=200, widget=forms.TextInput({"placeholder": "All, or a code or name"})
    )
    by_issue_date = forms.ChoiceField(
        label="Invoices and lines by",
        choices=[("", "Service month"), ("yes", "Issue date")],
        required=False,
    )
    extension = forms.ChoiceField(label="Format", choices=[("xlsx", "Excel (XLSX)"), ("csv", "CSV")])

    def clean_by_issue_date(self) -> bool:
        return bool(self.cleaned_data["by_issue_date"])

    def clean_customer(self) -> Customer | None:
        if not (text := self.cleaned_data["customer"]):
            return None
        if codes_like(Customer.objects, text).in_any_case(text):
            return CodeField(Customer).clean(text)
        for lookup in ("name__iexact", "name__icontains"):
            matches = list(Customer.objects.filter(**{lookup: text})[:5])
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise forms.ValidationError(f"Several match, such as {', '.join(map(str, matches))}. Give the code.")
        raise forms.ValidationError("No customer has this code or name.")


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
        kept_days=KEPT_DAYS,
        sheet_count=-(-export.row_count // ROWS_PER_SHEET) if export.extension == "xlsx" else 1,
    )


@staff_view(methods=POST)
def export_file(request: ProviderRequest, export_id: int) -> HttpResponseBase:
    export = get_object_or_404(Export, pk=export_id)
    with attempt(request):
        return download_export(request.actor, export)
    return redirect("audit:export", export.pk)
