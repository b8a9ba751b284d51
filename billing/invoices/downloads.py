"""A document's files, for staff and for the customer that it was issued to."""

import hashlib
import io
import logging
from contextlib import suppress

from django.http import FileResponse, Http404

from billing.invoices.hourly_detail import detail_sheet, has_hourly_detail
from billing.invoices.models import Invoice, InvoicePdf
from billing.invoices.printing.pdf import render_pdf
from customers.actors import Actor
from customers.files import open_file
from customers.sheets import download_sheet

logger = logging.getLogger(__name__)


def read_pdf(invoice: Invoice) -> bytes:
    """The stored PDF, or the same document set afresh while that is yet to be made or cannot be read."""
    if stored := InvoicePdf.objects.filter(invoice=invoice).first():
        with suppress(OSError), open_file(invoice.provider, stored.sha256) as file:
            content: bytes = file.read()
            if hashlib.sha256(content).hexdigest() == stored.sha256:
                return content
        logger.error("The stored PDF of %s is missing or damaged.", invoice)
    return render_pdf(invoice).content


def download_pdf(actor: Actor, invoice: Invoice) -> FileResponse:
    if not actor.can_see_customer(invoice.customer_id):
        raise Http404
    return FileResponse(io.BytesIO(read_pdf(invoice)), as_attachment=True, filename=f"{invoice.number}.pdf")


def download_detail(actor: Actor, invoice: Invoice, extension: str) -> FileResponse:
    if not actor.can_see_customer(invoice.customer_id) or not has_hourly_detail(invoice):
        raise Http404
    return download_sheet(f"{invoice.number}-hours", extension, detail_sheet(invoice))
