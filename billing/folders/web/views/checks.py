"""Checking a statement against a run: the upload, the totals by customer and cause, and each customer's hours."""

from typing import Any

from django import forms
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.http import content_disposition_header

from billing.folders.actions.statement_checks import answer_check, request_check, take_workbook
from billing.folders.models import StatementCheck
from billing.folders.queries.statements.basis import SCOPES, SIGNS
from billing.folders.queries.statements.stored import PAYER, name_download, read_findings, read_hours, read_resources
from billing.folders.web.reports import describe_findings, render_report
from billing.settlement.models import Run
from billing.settlement.queries.staleness import is_stale
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.web.forms.base import PageForm
from customers.web.forms.fields import AmountField
from customers.web.paging import PAGE_SIZE, page_of
from customers.web.staff import FORM, READ, form_page, posted, staff_page, staff_view, submit_form

CHECKS_LISTED, HOURS_SHOWN = 10, 10


class CheckForm(PageForm):
    file = forms.FileField(label="Statement", max_length=255, help_text="A CSV file or a workbook.")
    scope = forms.ChoiceField(
        label="What it covers",
        choices=[("", "Every customer, unless it is Deadband's own hourly detail"), *list(SCOPES.items())[1:]],
        required=False,
        help_text="An hour that it should cover and lacks counts as billed at zero.",
    )
    sign = forms.ChoiceField(label="Signs", choices=[("", "Work them out"), *SIGNS.items()], required=False)
    tolerance_cents = AmountField(
        label="Tolerance ($ an hour)", required=False, help_text="Hides rounding. Blank shows every cent."
    )
    resource = forms.CharField(
        label="Resource's code", max_length=200, required=False, help_text="Only if the statement names none."
    )


class AnswerForm(PageForm):
    option = forms.CharField(max_length=200, widget=forms.HiddenInput)
    answer = forms.CharField(label="Which is it?", strip=False, error_messages={"required": "Choose one."})

    def __init__(self, check: StatementCheck, data: Any) -> None:
        super().__init__(data, initial={"option": check.question.get("option")})
        self.fields["answer"].widget = forms.RadioSelect(choices=check.question.get("choices", ()))


@staff_view(methods=FORM, to_post=Right.EDIT)
def list_checks(request: ProviderRequest, run_id: int) -> HttpResponse:
    run = get_object_or_404(Run, pk=run_id)

    def start(typed: dict[str, Any]) -> str:
        file, typed["tolerance_cents"] = typed.pop("file"), typed["tolerance_cents"] or 0
        return reverse("folders:check", args=[request_check(request.actor, run, file, file.name, **typed).pk])

    page = page_of(request.GET, run.statement_checks.select_related("requested_by"), CHECKS_LISTED)
    return form_page(
        request,
        "Check a statement",
        CheckForm(posted(request), request.FILES or None),
        start,
        submit="Check it",
        template="folders/checks/list.html",
        crumbs=_crumbs(run)[:-1],
        run=run,
        is_stale=run.state == Run.State.FINISHED and is_stale(run),
        page=page,
        rows=[(check, read_findings(check) if check.findings_text else None) for check in page],
    )


@staff_view(methods=FORM, to_post=Right.EDIT)
def show_check(request: ProviderRequest, pk: int) -> HttpResponse:
    check = get_object_or_404(StatementCheck.objects.select_related("run", "requested_by"), pk=pk)
    form = AnswerForm(check, posted(request))
    context: dict[str, Any] = {"check": check, "run": check.run, "crumbs": _crumbs(check.run), "form": form}

    def answer(typed: dict[str, Any]) -> str:
        answer_check(request.actor, check, **typed)
        return reverse("folders:check", args=[pk])

    if answered := submit_form(request, form, answer):
        return answered
    if check.findings_text:
        findings = read_findings(check)
        context |= describe_findings(findings, PAYER) | {"hours": findings.costliest[:HOURS_SHOWN]}
        context |= {"parties": page_of(request.GET, findings.customers), "is_stale": is_stale(check.run)}
    return staff_page(request, "folders/checks/check.html", check.file_name, **context)


@staff_view(methods=READ)
def show_customer(request: ProviderRequest, pk: int, customer_id: int) -> HttpResponse:
    check = _find_finished(pk)
    findings = read_findings(check)
    if (customer := next((party for party in findings.customers if party.id == customer_id), None)) is None:
        raise Http404
    page = page_of(request.GET, range(customer.differing_count))
    return staff_page(
        request,
        "folders/checks/customer.html",
        customer.name,
        crumbs=[*_crumbs(check.run)[1:], (check.file_name, reverse("folders:check", args=[pk]))],
        run=check.run,
        findings=findings,
        customer=customer,
        resources=page_of(request.GET, read_resources(check, customer_id=customer_id), name="resources"),
        page=page,
        hours=read_hours(check, customer, (page.number - 1) * PAGE_SIZE, PAGE_SIZE),
    )


@staff_view(methods=READ)
def download_report(request: ProviderRequest, pk: int, extension: str) -> HttpResponseBase:
    check = _find_finished(pk)
    if extension == "xlsx":
        return take_workbook(request.actor, check)
    if extension != "html":
        raise Http404
    disposition = content_disposition_header(True, name_download(check, extension))
    page = render_report(read_findings(check), read_resources(check), PAYER)
    return HttpResponse(page, headers={"Content-Disposition": disposition})


def _find_finished(pk: int) -> StatementCheck:
    return get_object_or_404(StatementCheck.objects.select_related("run"), pk=pk, state=StatementCheck.State.DONE)


def _crumbs(run: Run) -> list[tuple[str, str]]:
    return [
        (run.month.label, reverse("console:month", args=[run.month])),
        (f"Run {run.number}", reverse("console:run", args=[run.pk])),
        ("Statement checks", reverse("folders:checks", args=[run.pk])),
    ]
