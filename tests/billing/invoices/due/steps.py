from billing.disputes.actions.escrow import record_escrow
from billing.invoices.actions.delivery.sending import _mail
from billing.invoices.models import Invoice
from billing.receivables.actions.payments import record_payment
from tests.billing.disputes.steps import dispute_of
from tests.billing.invoices.test_files import text_of


def fresh(document):
    return Invoice.objects.get(pk=document.pk)


def printed(document):
    return text_of(fresh(document))


def mailed(document):
    """The body of its mail, if that went now."""
    return _mail(document.provider, fresh(document), "ap@alder.example", b"").body


def pay(actor, invoice, cents):
    return record_payment(actor, invoice.customer, cents, paid_date=actor.provider.local_date(), invoice=invoice)


def dispute(actor, invoice, cents, *, escrow_cents=0):
    opened = dispute_of(actor, invoice, cents)
    if escrow_cents:
        record_escrow(actor, opened, escrow_cents)
    return opened
