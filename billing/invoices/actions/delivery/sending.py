"""Making one invoice's PDF and mailing it."""

from django.conf import settings
from django.core.mail import EmailMessage
from django.template.loader import render_to_string

from billing.invoices.models import Delivery, Dispatch, Invoice, InvoicePdf
from billing.invoices.queries.documents.layout import Layout
from billing.invoices.queries.documents.terms import terms_today
from billing.invoices.queries.printing.pdf import read_pdf, render_pdf
from customers.models import Provider
from customers.platform.files import store_file
from customers.platform.links import url_prefix
from customers.platform.mail.messages import compose_mail
from customers.platform.mail.outbox import Tray


def _compose(dispatch: Dispatch) -> EmailMessage | None:
    """The PDF is kept even for a customer with no address, and for a statement, which is never mailed."""
    invoice = dispatch.invoice
    content = _keep_pdf(invoice.provider, invoice)
    address = invoice.customer.billing_email
    return _mail(invoice.provider, invoice, address, content) if address and invoice.is_invoiced else None


def _keep_pdf(provider: Provider, invoice: Invoice) -> bytes:
    if InvoicePdf.objects.filter(invoice=invoice).exists():
        return read_pdf(invoice)
    content, missing_characters = render_pdf(invoice)
    stored = InvoicePdf(invoice=invoice, sha256=store_file(provider, content), missing_characters=missing_characters)
    InvoicePdf.objects.bulk_create([stored], ignore_conflicts=True)
    return content


def _mail(provider: Provider, invoice: Invoice, address: str, content: bytes) -> EmailMessage:
    month = f" for {invoice.month.label}" if invoice.month else ""
    terms = terms_today(invoice)  # it may go long after the issue
    context = {
        "invoice": invoice,
        "terms": terms,
        "layout": Layout(invoice, [], terms),
        "portal_url": f"{settings.SITE_URL}{url_prefix(provider)}portal/",
    }
    return compose_mail(
        provider,
        to=[address],
        subject=f"{invoice.title} {invoice.number}{month} from {invoice.provider_name}",
        body=render_to_string("invoices/mail.txt", context),
        attachments=[(f"{invoice.number}.pdf", content, "application/pdf")],
    )


def _record(dispatch: Dispatch, mail: EmailMessage | None) -> None:
    if not (dispatch.failure or dispatch.invoice.is_invoiced):
        dispatch.state = Dispatch.State.NOT_MAILED
        return
    if dispatch.failure:
        outcome = Delivery.Outcome.MAIL_FAILED if mail else Delivery.Outcome.PDF_FAILED
    elif mail:
        outcome = Delivery.Outcome.SENT
    else:
        outcome, dispatch.state = Delivery.Outcome.NO_ADDRESS, Dispatch.State.NO_ADDRESS
    address = mail.to[0] if mail else ""
    delivery = Delivery(invoice_id=dispatch.invoice_id, outcome=outcome, address=address, failure=dispatch.failure)
    delivery.save()
    dispatch.failure = delivery.full_failure


DISPATCHES = Tray(Dispatch, _compose, _record)
