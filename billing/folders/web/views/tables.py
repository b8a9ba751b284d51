"""Importing and exporting master data."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core import signing
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from billing.folders.actions.tables import TABLES, importing
from billing.folders.actions.tables.base import RecordTable
from billing.folders.actions.tables.exporting import export_table, export_template
from billing.folders.actions.tables.outcome import Outcome
from billing.intake.actions.storing import clean_file_name
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.errors import Refused
from customers.platform.files import open_file, store_file
from customers.platform.sheets import FORMATS
from customers.web.staff import show_refusal, staff_page, staff_view

TITLE = "Import and export"
SHOWN_CHANGES = 500


class UploadForm(forms.Form):
    file = forms.FileField(
        help_text=(
            f"CSV or XLSX, up to {importing.MAX_MEGABYTES} MB and {importing.MAX_ROWS:,} rows. "
            "You will see what it would change before anything is saved."
        ),
        widget=forms.FileInput({"accept": ".csv,.tsv,.txt,.xlsx,.xls"}),
    )


@staff_view()
@require_safe
def list_tables(request: ProviderRequest) -> HttpResponse:
    tables = [kind(request.actor) for kind in TABLES.values()]
    return staff_page(request, "folders/tables.html", TITLE, tables=tables, formats=FORMATS)


@staff_view()
@require_http_methods(["GET", "HEAD", "POST"])
def show_table(request: ProviderRequest, name: str) -> HttpResponse:
    """A posted file is tried, and not imported."""
    kind = _find(name)
    if request.method != "POST":
        return _page(request, kind, UploadForm())
    request.actor.require(Right.EDIT)
    form = UploadForm(request.POST, request.FILES)
    if form.is_valid():
        upload = form.cleaned_data["file"]
        try:
            importing.check_size(upload.size)
            content, file_name = upload.read(), clean_file_name(upload.name)
            outcome = importing.try_import(request.actor, kind, content, file_name)
            return _show_outcome(request, kind, outcome, content, file_name)
        except Refused as refusal:
            show_refusal(form, refusal)
    return _page(request, kind, form)


@staff_view(Right.EDIT)
@require_POST
def confirm_import(request: ProviderRequest, name: str) -> HttpResponse:
    kind = _find(name)
    try:
        sha256, file_name, digest = signing.loads(request.POST.get("checked", ""), salt=_salt(request, kind))
        with open_file(request.actor.provider, sha256) as file:
            content = file.read()
    except (signing.BadSignature, FileNotFoundError):
        messages.error(request, "Nothing was imported: the checked file was not found. Choose it again.")
        return redirect("folders:table", name)
    try:
        outcome = importing.import_table(request.actor, kind, content, file_name, digest=digest)
        messages.success(request, f"Imported {file_name}: {outcome.summary}.")
    except importing.FaultyTable as refusal:
        return _page(request, kind, UploadForm(), outcome=refusal.outcome, file_name=file_name)
    except importing.ChangedSinceChecked as refusal:
        messages.warning(request, refusal.message)
        return _show_outcome(request, kind, refusal.outcome, content, file_name)
    except Refused as refusal:
        messages.error(request, refusal.message)
    return redirect("folders:table", name)


@staff_view()
@require_POST
def download_export(request: ProviderRequest, name: str, extension: str) -> HttpResponseBase:
    return export_table(request.actor, _find(name), extension)


@staff_view()
@require_safe
def download_template(request: ProviderRequest, name: str, extension: str) -> HttpResponseBase:
    return export_template(request.actor, _find(name), extension)


def _find(name: str) -> type[RecordTable]:
    if name not in TABLES:
        raise Http404
    return TABLES[name]


def _salt(request: ProviderRequest, kind: type[RecordTable]) -> str:
    return f"folders.import.{request.actor.provider.pk}.{kind.slug}"


def _show_outcome(
    request: ProviderRequest, kind: type[RecordTable], outcome: Outcome, content: bytes, file_name: str
) -> HttpResponse:
    checked = ""
    if outcome.changes and not outcome.faults:
        sha256 = store_file(request.actor.provider, content)
        checked = signing.dumps([sha256, file_name, outcome.digest], salt=_salt(request, kind))
    # Changes to stored records deserve the closer look, so they come first and all of them show.
    changed = [change for change in outcome.changes if change.before]
    added = [change for change in outcome.changes if not change.before][:SHOWN_CHANGES]
    context = {"outcome": outcome, "file_name": file_name, "checked": checked, "changed": changed, "added": added}
    return _page(request, kind, UploadForm(), **context)


def _page(request: ProviderRequest, kind: type[RecordTable], form: UploadForm, **context: Any) -> HttpResponse:
    crumbs = [(TITLE, reverse("folders:tables"))]
    table = kind(request.actor)
    return staff_page(
        request, "folders/table.html", kind.title, crumbs=crumbs, table=table, form=form, formats=FORMATS, **context
    )
