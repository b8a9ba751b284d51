"""A host's statement: its review before it is imported, and its page afterwards."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.intake.actions.host.confirming import confirm_statement
from billing.intake.actions.host.staging import state_days
from billing.intake.actions.host.statements import withdraw_statement
from billing.intake.actions.host.unattended import state_period
from billing.intake.actions.uploads.receiving import discard_upload, read_again
from billing.intake.models import HostStatement, HostUpload, HostWithdrawal, Upload
from billing.intake.queries.host.arriving import preview_upload, warn_of_going_back
from billing.intake.queries.host.withdrawing import fingerprint_effects, list_effects
from billing.intake.queries.uploads.warnings import warn_of_issued_months
from billing.intake.web.forms.uploads import OptionsForm
from billing.intake.web.requests import files_crumb, read_number
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.errors import Refused
from customers.platform.files import download_file
from customers.web.forms.base import PageForm
from customers.web.forms.fields import DayField, ReasonField
from customers.web.paging import page_of
from customers.web.staff import FORM, READ, Done, posted, staff_page, staff_view, submit_form

CODES_A_PAGE = 50


class DaysForm(PageForm):
    first_date = DayField(label="First day", required=False)
    last_date = DayField(label="Last day", required=False)


class ImportForm(PageForm):
    reason = ReasonField(label="Note for the history", required=False, widget=forms.TextInput)


class WithdrawForm(PageForm):
    reason = ReasonField(label="Why it is withdrawn", widget=forms.TextInput)


def review_statement(request: ProviderRequest, upload: Upload, staged: HostUpload) -> HttpResponse:
    action, actor = request.POST.get("action"), request.actor
    revision, here = read_number(request.POST, "revision") or 0, reverse("intake:review", args=[upload.pk])
    days = DaysForm(request.POST if action == "days" else None, initial=vars(staged))
    confirm = ImportForm(request.POST if action == "import" else None, initial={"reason": upload.reason})
    options = OptionsForm(request.POST if action == "read" else None, initial=upload.options)

    def act(typed: dict[str, Any]) -> str:
        if action == "days":
            state_days(actor, upload, state_period(**typed), seen_revision=revision)
        elif action == "read":
            read_again(actor, upload, options.options, seen_revision=revision)
        else:
            confirm_statement(actor, upload, seen_revision=revision, seen=request.POST.get("seen", ""), **typed)
        return here

    if action == "discard":
        try:
            discard_upload(actor, upload, seen_revision=revision)
        except Refused as refusal:
            messages.error(request, refusal.message)
            return redirect(here)
        return redirect("intake:upload")
    if done := submit_form(request, {"days": days, "read": options}.get(action or "", confirm), act):
        return done
    preview = preview_upload(staged)
    replaced = {pk for change in preview.codes for pk in change.replaced_statement_ids}
    return staff_page(
        request,
        "intake/host/review.html",
        upload.file_name,
        crumbs=[files_crumb()],
        upload=upload,
        staged=staged,
        preview=preview,
        page=page_of(request.GET, preview.codes, CODES_A_PAGE),
        replaced=HostStatement.objects.filter(pk__in=replaced),
        going_back=warn_of_going_back(upload, preview),
        issued=warn_of_issued_months(preview.changed_months),
        days=days,
        confirm=confirm,
        options=options,
    )


@staff_view(methods=FORM, to_post=Right.EDIT)
def statement_page(request: ProviderRequest, statement_id: int) -> HttpResponse:
    statement, form = get_object_or_404(HostStatement, pk=statement_id), WithdrawForm(posted(request))

    def act(typed: dict[str, Any]) -> Done:
        withdraw_statement(request.actor, statement, reason=typed["reason"], seen=request.POST.get("seen", ""))
        return Done(f"{statement} is withdrawn.", request.path)

    if done := submit_form(request, form, act):
        return done
    effects = list_effects(statement)
    month = max(effect.month for effect in effects)
    return staff_page(
        request,
        "intake/host/statement.html",
        statement.name,
        crumbs=[(f"Host charges, {month.label}", reverse("settlement:host_charges", args=[month]))],
        statement=statement,
        withdrawal=HostWithdrawal.objects.filter(statement=statement).first(),
        page=page_of(request.GET, effects, CODES_A_PAGE),
        seen=fingerprint_effects(effects),
        issued=warn_of_issued_months({effect.month for effect in effects if effect.counts}),
        form=form,
    )


@staff_view(methods=READ)
def statement_file(request: ProviderRequest, statement_id: int) -> HttpResponseBase:
    statement = get_object_or_404(HostStatement.objects.exclude(file_sha256=""), pk=statement_id)
    try:
        return download_file(request.actor.provider, statement.file_sha256, statement.name)
    except FileNotFoundError:
        raise Http404 from None
