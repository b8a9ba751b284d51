"""Dropping a file, reviewing how it was understood, and confirming it."""

from typing import Any

from django.contrib import messages
from django.db.models import Count, F, Q, Sum
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.intake.actions.host.staging import STATEMENT_LAYOUT
from billing.intake.actions.uploads.confirming import confirm_upload, why_not_importable
from billing.intake.actions.uploads.feeds import find_placeholders
from billing.intake.actions.uploads.mapping import (
    Destination,
    Use,
    lacks_energy_kind,
    map_series,
    say_energy_kind,
    vouch_for_profile,
)
from billing.intake.actions.uploads.receiving import discard_upload, read_again, receive_file
from billing.intake.actions.uploads.reviewing import refresh_review
from billing.intake.actions.uploads.staging import CHANGE_FIELDS
from billing.intake.models import HostUpload, Upload
from billing.intake.queries.changes import Changes
from billing.intake.queries.matching import has_market_schedules
from billing.intake.queries.unbilled.arriving import warn_of_upload
from billing.intake.queries.uploads.profiles import KIND_NAMES, foresee_saving, suggest_profile_name
from billing.intake.queries.uploads.warnings import warn_of_issued
from billing.intake.web.forms.uploads import ConfirmForm, FileForm, OptionsForm
from billing.intake.web.previews import UNMAPPED, VIEWS, choose_rows, describe_row, order_rows, preview_row, sum_stored
from billing.intake.web.requests import files_crumb, read_number
from billing.intake.web.views.host import review_statement
from billing.intake.web.views.sources import list_history
from billing.intake.web.views.tags.review import find_in_review, review_page
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.errors import Refused
from customers.models import Series
from customers.values.months import Month
from customers.web.paging import page_of, read_text
from customers.web.staff import FORM, READ, posted, staff_page, staff_view, submit_form

State = Upload.State
DOUBTS_SHOWN = 3


@staff_view(methods=FORM, to_post=Right.EDIT)
def files(request: ProviderRequest) -> HttpResponse:
    form = FileForm(posted(request), request.FILES or None)

    def act(typed: dict[str, Any]) -> str:
        file, profile = typed["file"], form.find_profile()
        upload = receive_file(request.actor, file, file.name, profile, recognised=not typed["profile"])
        return reverse("intake:review", args=[upload.pk])

    waiting = Upload.objects.filter(state__in=(*Upload.BUSY, *Upload.WAITING)).select_related("created_by")
    waiting_page = page_of(request.GET, waiting, 10, name="waiting_page")
    return submit_form(request, form, act) or staff_page(
        request, "intake/files.html", "Data files", form=form, waiting=waiting_page, **list_history(request)
    )


@staff_view(Right.EDIT, methods=FORM)
def review(request: ProviderRequest, upload_id: int) -> HttpResponse:
    upload = get_object_or_404(Upload.objects, pk=upload_id)
    if staged := find_in_review(upload):
        return review_page(request, upload, staged)
    if statement := HostUpload.objects.filter(upload=upload).first() if upload.state == State.REVIEW else None:
        return review_statement(request, upload, statement)
    action = request.POST.get("action")
    if request.method != "POST":
        refresh_review(upload)
    options = OptionsForm(request.POST if action == "read" else None, initial=upload.options)
    save_as = suggest_profile_name(upload) if upload.state == State.REVIEW else ""
    confirm = ConfirmForm(
        request.POST if action == "import" else None, initial={"save_as": save_as, "reason": upload.reason}
    )
    if request.method == "POST":
        try:
            if _act(request, upload, options, confirm):
                return redirect("intake:upload") if action == "discard" else redirect("intake:review", upload.pk)
        except Refused as refusal:
            upload.refresh_from_db()
            form = options if action == "read" else confirm
            if not form.is_bound or upload.state not in Upload.WAITING:
                # Import, in a second tab, finds the work already under way, which is no fault.
                if not (action == "import" and upload.state in (State.IMPORTING, State.IMPORTED)):
                    messages.error(request, refusal.message)
                return redirect("intake:review", upload.pk)
            form.show_refusal(refusal)
    context = (
        _describe_review(request, upload, confirm["save_as"].value() or "") if upload.state == State.REVIEW else {}
    )
    return staff_page(
        request,
        "intake/review.html",
        upload.file_name,
        crumbs=[files_crumb()],
        upload=upload,
        months=[Month(month) for month in upload.months],
        is_statement=upload.layout == STATEMENT_LAYOUT,
        options=options,
        confirm=confirm,
        **context,
    )


def _act(request: ProviderRequest, upload: Upload, options: OptionsForm, confirm: ConfirmForm) -> bool:
    """Do what the pressed button asks. False if its form has errors to show."""
    actor, action, seen = request.actor, request.POST.get("action"), read_number(request.POST, "revision") or 0
    answer = request.POST.get("answer")
    if action == "read":
        if not options.is_valid():
            return False
        read_again(actor, upload, options.options, seen_revision=seen)
    elif action == "import":
        if not confirm.is_valid():
            return False
        given = confirm.cleaned_data
        confirm_upload(actor, upload, seen_revision=seen, reason=given["reason"], save_as=given["save_as"])
    elif action == "answer" and answer in dict(upload.question.get("choices", ())):
        read_again(actor, upload, upload.options | {upload.question["option"]: answer}, seen_revision=seen)
    elif action == "kind":
        say_energy_kind(actor, upload, answer or "", seen_revision=seen)
    elif action == "vouch":
        vouch_for_profile(actor, upload, seen_revision=seen)
    elif action == "leave_out":
        map_series(actor, upload, upload.rows.filter(UNMAPPED), Destination(Use.LEAVE_OUT), seen_revision=seen)
    elif action == "discard":
        discard_upload(actor, upload, seen_revision=seen)
    else:
        raise Refused("That choice is no longer open. Look at the upload as it is now.")
    return True


def _describe_review(request: ProviderRequest, upload: Upload, save_as: str) -> dict[str, Any]:
    totals = upload.rows.aggregate(
        series_count=Count("pk"),
        known=Sum("known_hours", default=0),
        blank=Sum(F("blank_hours") - F("flagged_missing_hours"), default=0),
        estimated=Sum("estimated_hours", default=0),
        flagged=Sum("flagged_missing_hours", default=0),
        doubted=Count("pk", filter=~Q(doubt="")),
        energy_kwh=Sum("total", filter=Q(is_price=False)),
        unmapped=Count("pk", filter=UNMAPPED),
        **{f"all_{name}": Sum(name, default=0) for name in CHANGE_FIELDS},
    )
    page = page_of(request.GET, order_rows(choose_rows(request, upload)), 25)
    first = next((row for row in page if row.is_mapped), page[0] if page else None)
    return {
        "totals": totals,
        "changes": Changes(*(totals[f"all_{name}"] for name in CHANGE_FIELDS)),
        "asks_kind": bool(totals["unmapped"]) and lacks_energy_kind(upload),
        "energy_kind": KIND_NAMES.get(upload.energy_kind),
        "other_kinds": [
            (kind, words)
            for kind, words in KIND_NAMES.items()
            if kind != upload.energy_kind and (kind != Series.Kind.MARKET or has_market_schedules())
        ],
        "obstacle": (obstacle := why_not_importable(upload)),
        "doubted": upload.rows.exclude(doubt="").defer("hours")[:DOUBTS_SHOWN],
        "stored_kwh": sum_stored(upload),
        "issued": warn_of_issued(upload),
        "save_as": save_as,
        "saving": [] if obstacle else foresee_saving(upload, save_as.replace("\0", "")),
        "unbilled": warn_of_upload(request.actor.provider, upload),
        "placeholders": find_placeholders(upload)[:10],
        "page": page,
        "rows": [describe_row(row) for row in page],
        "search": read_text(request.GET),
        "show": read_text(request.GET, "show"),
        "views": [(key, label) for key, (label, _) in VIEWS.items()],
        **(preview_row(request.actor.provider, first) if first else {}),
    }


@staff_view(Right.EDIT, methods=READ)
def progress(request: ProviderRequest, upload_id: int) -> JsonResponse:
    upload = get_object_or_404(Upload.objects, pk=upload_id)
    return JsonResponse({"done": upload.state not in Upload.BUSY, "percent": upload.percent})
