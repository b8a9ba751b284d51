"""Previewing a file of payments or opening receivables, and importing it."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core import signing
from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.views.decorators.http import require_POST

from billing.intake.actions.storing import clean_file_name
from billing.intake.reading import CHOICES
from billing.receivables.actions.importing import FILES
from billing.receivables.actions.importing.files import MAX_MEGABYTES, MAX_ROWS, EntryFile, check_size, import_entries
from billing.receivables.web.views.parts import crumbs_to
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.errors import Refused
from customers.platform.files import open_file, store_file
from customers.platform.sheets import Sheet, download_sheet
from customers.values.units import show_money
from customers.web.staff import posted, show_refusal, staff_page, staff_view

SHOWN_ROWS = 500


class UploadForm(forms.Form):
    file = forms.FileField(
        help_text=f"CSV or XLSX, up to {MAX_MEGABYTES} MB and {MAX_ROWS:,} rows. Nothing is saved until you confirm."
    )
    dates = forms.ChoiceField(required=False, choices=[("", "As the file shows"), *CHOICES["dates"].items()])
    sheet = forms.CharField(required=False, max_length=200, help_text="Only if the workbook has several.")


@staff_view(Right.EDIT)
def check_file(request: ProviderRequest, name: str) -> HttpResponse:
    kind, form = _find(name), UploadForm(posted(request), request.FILES or None)
    preview: dict[str, Any] = {}
    if form.is_valid():
        upload, options = form.cleaned_data["file"], {key: form.cleaned_data[key] for key in ("dates", "sheet")}
        try:
            check_size(upload.size)
            preview = _preview(kind(request.actor, upload.read(), clean_file_name(upload.name), **options))
        except Refused as refusal:
            show_refusal(form, refusal)
        if (file := preview.get("file")) and file.new_rows and not file.faults:
            sha256 = store_file(request.actor.provider, file.content)
            preview["checked"] = signing.dumps([sha256, file.name, options], salt=_salt(request, name))
    crumbs = [*crumbs_to(), (kind.noun.capitalize(), reverse(f"receivables:{name}"))]
    context = {"form": form, "name": name, "about": kind.about, "columns": kind.columns, "crumbs": crumbs}
    return staff_page(request, "receivables/import.html", f"Import {kind.noun}", **context, **preview)


@staff_view(Right.EDIT)
@require_POST
def confirm(request: ProviderRequest, name: str) -> HttpResponse:
    kind = _find(name)
    try:
        sha256, file_name, options = signing.loads(request.POST.get("checked", ""), salt=_salt(request, name))
        with open_file(request.actor.provider, sha256) as stored:
            file = kind(request.actor, stored.read(), file_name, **options)
        count = len(import_entries(request.actor, file))
    except (signing.BadSignature, FileNotFoundError):
        messages.error(request, "Nothing was imported: the checked file was not found. Choose it again.")
    except Refused as refusal:
        messages.error(request, refusal.message)
    else:
        skipped = f"{len(file.rows) - count:,} already recorded"
        messages.success(
            request, f"Imported {file_name}: {count:,} new, net {show_money(file.total_cents)}; {skipped}."
        )
        return redirect(f"receivables:{name}")
    return redirect("receivables:import", name)


@staff_view()
def get_template(request: ProviderRequest, name: str, extension: str) -> FileResponse:
    columns = [column.name for column in _find(name).columns]
    return download_sheet(f"{name}-template", extension, Sheet(name, columns, []))


def _preview(file: EntryFile) -> dict[str, Any]:
    # Rows that deserve a second look come first, then the new ones.
    rows = sorted(file.rows, key=lambda row: (not row.is_new, not row.remark))
    amounts = [row.entry.amount_cents for row in file.new_rows]
    return {
        "file": file,
        "faults": file.faults[:SHOWN_ROWS],
        "rows": rows[:SHOWN_ROWS],
        "new_count": len(amounts),
        "skipped_count": len(rows) - len(amounts),
        "positive_cents": sum(cents for cents in amounts if cents > 0),
        "negative_cents": -sum(cents for cents in amounts if cents < 0),
    }


def _find(name: str) -> type[EntryFile]:
    if name not in FILES:
        raise Http404
    return FILES[name]


def _salt(request: ProviderRequest, name: str) -> str:
    return f"receivables.import.{request.actor.provider.pk}.{name}"
