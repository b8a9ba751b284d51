"""One invoice: its page, its files, and what can be done with it."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.http import FileResponse, HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.invoices.actions.cancelling import cancel_and_reissue, compare_details, why_not_cancellable
from billing.invoices.actions.delivery.resending import mark_sent_otherwise, resend_invoice
from billing.invoices.models import Invoice
from billing.invoices.queries.documents.hourly_detail import has_hourly_detail
from billing.invoices.queries.documents.links import linked_documents
from billing.invoices.queries.documents.terms import terms_today
from billing.invoices.queries.effects.reissues import has_due_date, reissue_effect, why_not_due_on
from billing.invoices.queries.feed import find_batched, waiting_statements
from billing.invoices.web.documents import page_document
from billing.invoices.web.downloads import download_detail, download_pdf
from billing.invoices.web.forms.effects import NOT_YET, EffectForm, ShownField
from billing.settlement.models import Draft
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.models import Billing
from customers.values.dates import show_day
from customers.web.forms.fields import DayField, ReasonField
from customers.web.navigation import sidebar_title
from customers.web.staff import POST, attempt, form_page, posted, staff_page, staff_view


class ReissueForm(EffectForm):
    reason = ReasonField(label="What was wrong", help_text="Printed on the cancellation and on the new document.")
    new_due_date = DayField(label="New due date", required=False)
    shown_due_date = ShownField()

    def __init__(self, request: ProviderRequest, invoice: Invoice) -> None:
        super().__init__(posted(request))
        self.invoice = invoice
        self.fields["new_due_date"].help_text = (
            f"Leave it blank to keep {show_day(invoice.due_date)}. "
            "A new date gives up the late interest that has accrued, and you are shown how much first."
        )
        if not (has_due_date(invoice) and request.actor.can(Right.APPROVE)):
            del self.fields["new_due_date"]

    def clean_new_due_date(self) -> date | None:
        day: date | None = self.cleaned_data["new_due_date"]
        if day and (fault := why_not_due_on(self.invoice, day, self.invoice.provider.local_date())):
            raise forms.ValidationError(fault)
        return day

    def chosen_date(self) -> date | None:
        """Even while another field is wrong."""
        if not self.is_bound:
            return None
        self.is_valid()
        return self.cleaned_data.get("new_due_date")


@staff_view()
def show_invoice(request: ProviderRequest, pk: int) -> HttpResponse:
    related = ("customer", "run", "issued_by", "dispatch", "pdf", "corrects", "cancels", "replaces")
    invoice = get_object_or_404(Invoice.objects.select_related(*related, "cancellation", "replacement"), pk=pk)
    return staff_page(
        request,
        "invoices/invoice.html",
        f"{invoice.title} {invoice.number}",
        crumbs=[(sidebar_title(request, "invoices:list"), reverse("invoices:list"))],
        invoice=invoice,
        **page_document(request.GET, invoice, terms_today(invoice)),
        linked=linked_documents(invoice),
        deliveries=invoice.deliveries.order_by("-pk")[:20],
        disputes=_list_disputes(invoice),
        **(_place_in_feed(invoice) if invoice.billing == Billing.FED else {}),
        has_detail=has_hourly_detail(invoice),
        draft_run=invoice.run
        if Draft.objects.filter(run=invoice.run_id, customer=invoice.customer_id).exists()
        else None,
        can_reissue=why_not_cancellable(invoice) is None,
    )


def _place_in_feed(invoice: Invoice) -> dict[str, Any]:
    return {
        "fed_in": find_batched(invoice),
        "waits_for_feed": waiting_statements().filter(pk=invoice.pk).exists(),
    }


def _list_disputes(invoice: Invoice) -> list[Any]:
    """With those opened on the documents that it replaces."""
    return [*(_list_disputes(invoice.replaces) if invoice.replaces else ()), *invoice.disputes.all()]


@staff_view()
def get_pdf(request: ProviderRequest, pk: int) -> FileResponse:
    return download_pdf(request.actor, get_object_or_404(Invoice.objects, pk=pk))


@staff_view()
def get_detail(request: ProviderRequest, pk: int, extension: str) -> StreamingHttpResponse:
    return download_detail(request.actor, get_object_or_404(Invoice.objects, pk=pk), extension)


@staff_view(Right.ISSUE, methods=POST)
def resend(request: ProviderRequest, pk: int) -> HttpResponse:
    invoice = get_object_or_404(Invoice.objects, pk=pk)
    news = f"is on its way to {invoice.customer.billing_email}" if invoice.is_invoiced else "is being made again"
    with attempt(request, f"{invoice} {news}."):
        resend_invoice(request.actor, invoice)
    return redirect("invoices:invoice", pk)


@staff_view(Right.ISSUE, methods=POST)
def mark_sent(request: ProviderRequest, pk: int) -> HttpResponse:
    invoice = get_object_or_404(Invoice.objects, pk=pk)
    with attempt(request, f"{invoice} is recorded as sent."):
        mark_sent_otherwise(request.actor, invoice)
    return redirect("invoices:invoice", pk)


@staff_view(Right.ISSUE)
def reissue(request: ProviderRequest, pk: int) -> HttpResponse:
    invoice = get_object_or_404(Invoice.objects, pk=pk)
    address = reverse("invoices:invoice", args=[pk])
    form = ReissueForm(request, invoice)
    new_due_date = form.chosen_date()
    form.initial["shown_due_date"] = str(new_due_date or NOT_YET)

    def act(typed: dict[str, Any]) -> str | None:
        if (typed["shown_due_date"] or NOT_YET) != form.initial["shown_due_date"]:
            messages.info(request, "Nothing is reissued yet. Check what the due date does, and then confirm below.")
            return None
        replacement = cancel_and_reissue(
            request.actor, invoice, reason=typed["reason"], shown=typed["shown"], new_due_date=new_due_date
        )
        messages.success(request, f"{invoice} is cancelled, and reissued as {replacement}.")
        return reverse("invoices:invoice", args=[replacement.pk])

    details, effect = compare_details(invoice), reissue_effect(invoice, new_due_date=new_due_date)
    return form_page(
        request,
        "Cancel and reissue",
        form.showing(effect),
        act,
        submit=f"Cancel {invoice} and reissue it{f', due on {show_day(new_due_date)}' if new_due_date else ''}",
        template="invoices/reissue.html",
        crumbs=[(sidebar_title(request, "invoices:list"), reverse("invoices:list")), (invoice.number, address)],
        invoice=invoice,
        details=details,
        effect=effect,
        needs_approver=has_due_date(invoice) and not request.actor.can(Right.APPROVE),
        unchanged=not new_due_date and all(printed == present for _, printed, present in details),
        blocker=why_not_cancellable(invoice),
    )
