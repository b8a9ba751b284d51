"""A document's PDF as it was stored."""

import hashlib
import logging
from contextlib import suppress

from billing.invoices.models import Invoice, InvoicePdf
from billing.invoices.queries.printing.pdf import render_pdf
from customers.platform.files import open_file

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
