"""Importing and exporting master data."""

from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.urls import reverse

from billing.folders.actions.tables import TABLES
from billing.intake.actions.tables.base import RecordTable
from billing.intake.actions.tables.exporting import export_table, export_template
from billing.intake.web.views.tables import table_page
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.platform.sheets.downloads import FORMATS
from customers.web.staff import FORM, POST, READ, staff_page, staff_view

TITLE = "Import and export"


@staff_view(methods=READ)
def list_tables(request: ProviderRequest) -> HttpResponse:
    tables = [kind(request.actor) for kind in TABLES.values()]
    return staff_page(request, "folders/tables.html", TITLE, tables=tables, formats=FORMATS)


@staff_view(methods=FORM)
def show_table(request: ProviderRequest, name: str) -> HttpResponseBase:
    url, crumbs = reverse("folders:table", args=[name]), [(TITLE, reverse("folders:tables"))]
    return table_page(request, _find(name), url, template="folders/table.html", crumbs=crumbs)


confirm_import = staff_view(Right.EDIT, methods=POST)(show_table)


@staff_view(methods=POST)
def download_export(request: ProviderRequest, name: str, extension: str) -> HttpResponseBase:
    return export_table(request.actor, _find(name), extension)


@staff_view(methods=READ)
def download_template(request: ProviderRequest, name: str, extension: str) -> HttpResponseBase:
    return export_template(request.actor, _find(name), extension)


def _find(name: str) -> type[RecordTable]:
    if name not in TABLES:
        raise Http404
    return TABLES[name]
