"""Invoices, their files, and the statement of payments."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.db.models import Q, QuerySet
from django.http import FileResponse, HttpResponse, StreamingHttpResponse
from django.urls import reverse

from billing.disputes.models import Dispute
from billing.disputes.queries.billed import all_issues, runs_on
from billing.disputes.queries.credits import links_to
from billing.disputes.queries.disputable import last_date_to_dispute, why_not_disputable
from billing.disputes.queries.visibility import visible_disputes
from billing.invoices.models import Invoice
from billing.invoices.queries.documents.hourly_detail import has_hourly_detail
from billing.invoices.queries.documents.links import linked_documents
from billing.invoices.queries.documents.remainders import Remainder, read_remainders
from billing.invoices.queries.documents.terms import terms_today
from billing.invoices.queries.effects.reissues import has_due_date
from billing.invoices.web.documents import page_document
from billing.invoices.web.downloads import download_detail, download_pdf
from billing.portal.queries.figures import explainable_lines, list_preliminaries
from billing.portal.web.views.frame import own_invoice, portal_page, portal_view, standing_of, with_balance
from billing.receivables.queries.balances import first_invoice_ids
from billing.receivables.queries.statements import build_statement
from billing.receivables.web.downloads import download_statement
from billing.settlement.models import Draft
from customers.access.actors import ProviderRequest
from customers.models import Customer
from customers.web.paging import PORTAL_PAGE_SIZE, page_of


@dataclass(frozen=True)
class InvoiceRow:
    invoice: Invoice
    remainder: Remainder
    is_disputed: bool  # a paid invoice can be

    @property
    def shows_due_date(self) -> bool:
        return has_due_date(self.invoice) and not self.invoice.is_cancelled


class InvoiceRows(list[InvoiceRow]):
    @property
    def has_due_dates(self) -> bool:
        return any(row.shows_due_date for row in self)


def invoices_of(customer: Customer) -> QuerySet[Invoice]:
    return Invoice.objects.filter(customer=customer).select_related("cancellation").defer("energy_accounts")


def invoice_rows(request: ProviderRequest, invoices: Sequence[Invoice]) -> InvoiceRows:
    remainders, firsts = read_remainders(invoices, request.actor.provider.local_date()), first_invoice_ids()
    # A dispute stays with the document that it was opened on, and shows on that one's replacement.
    undecided = Dispute.undecided().filter(customer__in={each.customer_id for each in invoices})
    disputed = {firsts.get(pk, pk) for pk in undecided.values_list("invoice", flat=True)}
    return InvoiceRows(
        InvoiceRow(each, remainders[each.pk], firsts.get(each.pk, each.pk) in disputed) for each in invoices
    )


@portal_view()
def list_invoices(request: ProviderRequest, customer: Customer) -> HttpResponse:
    page = page_of(request.GET, invoices_of(customer), PORTAL_PAGE_SIZE)
    rows = invoice_rows(request, list(page))
    title = standing_of(request, customer).title
    return portal_page(
        request,
        "invoices",
        title,
        customer,
        "invoices",
        page=page,
        rows=rows,
        preliminaries=list_preliminaries(customer),
    )


@portal_view()
def show_invoice(request: ProviderRequest, pk: int) -> HttpResponse:
    invoice, provider = own_invoice(request.actor, pk), request.actor.provider
    last_date = last_date_to_dispute(provider, invoice)
    run_id = runs_on(invoice).get(invoice.month) if invoice.month else None
    disputes, [row] = visible_disputes(request.actor), invoice_rows(request, [invoice])
    document = page_document(request.GET, invoice, terms_today(invoice, row.remainder))
    return portal_page(
        request,
        "invoice",
        f"{invoice.title} {invoice.number}",
        invoice.customer,
        "invoices",
        crumbs=[(standing_of(request, invoice.customer).title, reverse("portal:invoices", args=[invoice.customer_id]))],
        invoice=invoice,
        row=row,
        **document,
        explainable=explainable_lines(invoice, document["layout"].shown_lines),
        draft=Draft.objects.filter(run=run_id, customer=invoice.customer_id).first(),
        linked=linked_documents(invoice),
        has_detail=has_hourly_detail(invoice),
        disputes=disputes.filter(Q(invoice__in=all_issues(invoice)) | Q(pk__in=links_to(invoice).values("dispute"))),
        is_disputable=why_not_disputable(invoice) is None,
        last_date=last_date,
        is_late=provider.local_date() > last_date,
    )


@portal_view()
def get_pdf(request: ProviderRequest, pk: int) -> FileResponse:
    return download_pdf(request.actor, own_invoice(request.actor, pk))


@portal_view()
def get_detail(request: ProviderRequest, pk: int, extension: str) -> StreamingHttpResponse:
    return download_detail(request.actor, own_invoice(request.actor, pk), extension)


@portal_view()
@with_balance
def show_statement(request: ProviderRequest, customer: Customer) -> HttpResponse:
    statement = build_statement(customer)
    page = page_of(request.GET, statement.lines[::-1], PORTAL_PAGE_SIZE)
    return portal_page(
        request, "statement", "Payments and balance", customer, "statement", statement=statement, page=page
    )


@portal_view()
@with_balance
def get_statement(request: ProviderRequest, customer: Customer, extension: str) -> FileResponse:
    return download_statement(request.actor, build_statement(customer), extension)
