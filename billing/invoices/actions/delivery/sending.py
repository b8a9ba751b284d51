"""Making one invoice's PDF and mailing it."""

import logging
from datetime import timedelta

from django.conf import settings
from django.db import DatabaseError, InterfaceError, transaction
from django.template.loader import render_to_string
from django.utils import timezone

from billing.invoices.models import Delivery, Dispatch, Invoice, InvoicePdf
from billing.invoices.queries.documents.layout import Layout
from billing.invoices.queries.printing.pdf import render_pdf
from billing.invoices.queries.printing.stored import read_pdf
from customers.models import Provider
from customers.platform.files import StorageFailed, store_file
from customers.platform.links import url_prefix
from customers.platform.mail import send_mail

logger = logging.getLogger(__name__)

MAX_TRIES = 6


def send_invoice(provider: Provider, dispatch: Dispatch) -> None:
    """One try, by the worker that claimed the dispatch. A failure is recorded, and tried again later."""
    invoice = Invoice.objects.select_related("customer", "provider").get(pk=dispatch.invoice_id)
    address = invoice.customer.billing_email
    failing = Delivery.Outcome.PDF_FAILED
    try:
        content = _keep_pdf(provider, invoice)
        failing = Delivery.Outcome.MAIL_FAILED
        if address:
            _mail(provider, invoice, address, content)
    except (DatabaseError, InterfaceError):
        raise  # the claim runs out, and the sweeper finds it
    except Exception as error:
        logger.warning("%s was not sent.", invoice, exc_info=not isinstance(error, OSError | StorageFailed))
        cause = "".join(filter(str.isprintable, f"{type(error).__name__}: {error}"))[:500]
        state = Dispatch.State.WAITING if dispatch.tries < MAX_TRIES else Dispatch.State.FAILED
        _record(dispatch, state, Delivery(outcome=failing, address=address, failure=cause))
    else:
        outcome = Delivery.Outcome.SENT if address else Delivery.Outcome.NO_ADDRESS
        _record(dispatch, Dispatch.State(outcome.value), Delivery(outcome=outcome, address=address))


def _keep_pdf(provider: Provider, invoice: Invoice) -> bytes:
    if InvoicePdf.objects.filter(invoice=invoice).exists():
        return read_pdf(invoice)
    content, missing_characters = render_pdf(invoice)
    stored = InvoicePdf(invoice=invoice, sha256=store_file(provider, content), missing_characters=missing_characters)
    InvoicePdf.objects.bulk_create([stored], ignore_conflicts=True)
    return content


def _mail(provider: Provider, invoice: Invoice, address: str, content: bytes) -> None:
    month = f" for {invoice.month.label}" if invoice.month else ""
    context = {
        "invoice": invoice,
        "layout": Layout(invoice, sections=[]),
        "portal_url": f"{settings.SITE_URL}{url_prefix(provider)}portal/",
    }
    send_mail(
        provider,
        to=[address],
        subject=f"{invoice.title} {invoice.number}{month} from {invoice.provider_name}",
        body=render_to_string("invoices/mail.txt", context),
        attachments=[(f"{invoice.number}.pdf", content, "application/pdf")],
    )


def _record(dispatch: Dispatch, state: str, delivery: Delivery) -> None:
    wait = timedelta(seconds=settings.SWEEP_SECONDS * 3 ** (dispatch.tries - 1))
    failure = f"{delivery.get_outcome_display()}. {delivery.failure}" if delivery.failure else ""
    with transaction.atomic():
        delivery.invoice_id = dispatch.invoice_id
        delivery.save()
        Dispatch.objects.filter(pk=dispatch.pk).update(state=state, failure=failure, next_try_at=timezone.now() + wait)
