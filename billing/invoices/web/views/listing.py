"""The invoice list."""

from django import forms
from django.contrib import messages
from django.db.models import F, Q, QuerySet, Sum
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from billing.invoices.actions.delivery.resending import resend_unsent
from billing.invoices.models import Dispatch, Invoice
from billing.invoices.queries.deliveries import delivery_progress
from billing.invoices.queries.feed import waiting_statements
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.form_fields import MonthFormField
from customers.models import Billing, Customer
from customers.queries.codes import holding
from customers.web.forms.base import PageForm
from customers.web.forms.fields import SearchField
from customers.web.navigation import sidebar_title
from customers.web.paging import page_of
from customers.web.staff import POST, attempt, staff_page, staff_view

# Statements are found by how they are billed.
MAILING = [choice for choice in Dispatch.State.choices if choice[0] != Dispatch.State.NOT_MAILED]


class InvoiceFilter(PageForm):
    q = SearchField("Number or customer")
    month = MonthFormField(label="Service month", required=False)
    kind = forms.ChoiceField(required=False, choices=[("", "Any"), *Invoice.Kind.choices])
    billing = forms.ChoiceField(label="Billed as", required=False, choices=[("", "Any"), *Billing.choices])
    delivery = forms.ChoiceField(required=False, choices=[("", "Any"), *MAILING])
    customer = forms.IntegerField(required=False, widget=forms.HiddenInput)

    def clean_customer(self) -> Customer | None:
        if (pk := self.cleaned_data["customer"]) is None:
            return None
        if customer := Customer.objects.filter(pk=pk).first():
            return customer
        raise forms.ValidationError("There is no such customer.")

    def find_invoices(self) -> QuerySet[Invoice]:
        if not self.is_valid():
            return Invoice.objects.none()
        chosen = self.cleaned_data
        lookups = {name: name for name in ("month", "kind", "billing", "customer")} | {"delivery": "dispatch__state"}
        invoices = Invoice.objects.filter(**{lookup: chosen[name] for name, lookup in lookups.items() if chosen[name]})
        if text := chosen["q"]:
            named = Customer.objects.filter(holding(text, "code", "name"))
            return invoices.filter(Q(number__icontains=text) | Q(customer__in=named))
        return invoices


@staff_view()
def list_invoices(request: ProviderRequest) -> HttpResponse:
    form = InvoiceFilter(request.GET)
    invoices = form.find_invoices()
    rows = invoices.select_related("dispatch", "cancellation").defer("energy_accounts", "cancellation__energy_accounts")
    page = page_of(request.GET, rows.annotate(batch_number=F("batched__batch__number")))
    fed_ids = [invoice.pk for invoice in page if invoice.billing == Billing.FED]
    return staff_page(
        request,
        "invoices/list.html",
        sidebar_title(request, "invoices:list"),
        form=form,
        page=page,
        unfed_ids=set(waiting_statements().filter(pk__in=fed_ids).values_list("pk", flat=True)) if fed_ids else (),
        has_invoices=any(invoice.is_invoiced for invoice in page),
        total_cents=invoices.aggregate(cents=Sum("total_cents"))["cents"] if form.has_changed() else None,
        progress=delivery_progress(form.cleaned_data.get("month"), unsent_only=True),
    )


@staff_view(Right.ISSUE, methods=POST)
def resend_listed(request: ProviderRequest) -> HttpResponse:
    invoices = InvoiceFilter(request.GET).find_invoices()
    with attempt(request):
        messages.success(request, f"Sending {resend_unsent(request.actor, invoices):,} again.")
    return redirect(f"{reverse('invoices:list')}?{request.GET.urlencode()}")
