"""A document's files, for staff and for the customer that it was issued to, and a billing batch's."""

import io

from django.http import FileResponse, Http404, StreamingHttpResponse

from billing.invoices.models import BillingBatch, Invoice
from billing.invoices.queries.documents.hourly_detail import detail_sheet, has_hourly_detail, preliminary_sheet
from billing.invoices.queries.feed import batch_sheet
from billing.invoices.queries.printing.pdf import read_pdf
from billing.settlement.models import Draft
from customers.access.actors import Actor
from customers.platform.activity import log
from customers.platform.sheets.downloads import download_sheet, stream_sheet


def download_pdf(actor: Actor, invoice: Invoice) -> FileResponse:
    if not actor.can_see_customer(invoice.customer_id):
        raise Http404
    return FileResponse(io.BytesIO(read_pdf(invoice)), as_attachment=True, filename=f"{invoice.number}.pdf")


def download_detail(actor: Actor, invoice: Invoice, extension: str) -> StreamingHttpResponse:
    if not actor.can_see_customer(invoice.customer_id) or not has_hourly_detail(invoice):
        raise Http404
    return stream_sheet(actor.provider, f"{invoice.number}-hours", extension, detail_sheet(invoice))


def download_batch(actor: Actor, batch: BillingBatch, extension: str) -> FileResponse:
    """Logged, so that staff can tell who has had the file."""
    file = download_sheet(f"billing-batch-{batch.number}", extension, batch_sheet(batch))
    log(actor, "billingbatch.download", f"Downloaded billing batch {batch.number}", subject=batch)
    return file


def download_preliminary_detail(actor: Actor, draft: Draft, extension: str) -> StreamingHttpResponse:
    if not actor.can_see_customer(draft.customer_id):
        raise Http404
    return stream_sheet(actor.provider, f"preliminary-{draft.run.month}-hours", extension, preliminary_sheet(draft))
