"""A document's files, for staff and for the customer that it was issued to."""

import io

from django.http import FileResponse, Http404

from billing.invoices.models import Invoice
from billing.invoices.queries.documents.hourly_detail import detail_sheet, has_hourly_detail
from billing.invoices.queries.printing.pdf import read_pdf
from customers.access.actors import Actor
from customers.platform.sheets import download_sheet


def download_pdf(actor: Actor, invoice: Invoice) -> FileResponse:
    if not actor.can_see_customer(invoice.customer_id):
        raise Http404
    return FileResponse(io.BytesIO(read_pdf(invoice)), as_attachment=True, filename=f"{invoice.number}.pdf")


def download_detail(actor: Actor, invoice: Invoice, extension: str) -> FileResponse:
    if not actor.can_see_customer(invoice.customer_id) or not has_hourly_detail(invoice):
        raise Http404
    return download_sheet(f"{invoice.number}-hours", extension, detail_sheet(invoice))
