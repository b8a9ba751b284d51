"""Linking an upheld dispute to the document that pays it."""

from datetime import datetime

from django.db.models import Exists, OuterRef, QuerySet, Sum

from billing.disputes.actions.notices import tell_customer
from billing.disputes.actions.thread import add_message
from billing.disputes.models import Dispute, Message
from billing.disputes.queries.billed import latest_reissue
from billing.invoices.models import Charge, Invoice, InvoiceLine
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.models import Provider
from customers.platform.activity import log
from customers.values.dates import show_long_day


def possible_credits(dispute: Dispute) -> QuerySet[Invoice]:
    """The customer's later documents that credit something: a resettlement, or an invoice with an adjustment."""
    credits = InvoiceLine.objects.filter(invoice=OuterRef("pk"), amount_cents__lt=0)
    later = Invoice.objects.filter(customer=dispute.customer_id, sequence__gt=dispute.invoice.sequence)
    return later.filter(Exists(credits), cancels=None, cancellation=None).exclude(pk=latest_reissue(dispute.invoice).pk)


def link_credit(actor: Actor, dispute: Dispute, document: Invoice, *, now: datetime | None = None) -> None:
    """Linking another document later corrects the link."""
    actor.require(Right.EDIT)
    with provider_lock(actor.provider):
        dispute.refresh_from_db()
        if dispute.credited_by_id == document.pk:
            return
        if not dispute.upheld_cents:
            raise Refused(f"{dispute} has not been upheld, so nothing pays it.")
        if not possible_credits(dispute).filter(pk=document.pk).exists():
            raise Refused(f"{document} is no later credit to {dispute.customer}.", field="document")
        before = {"credited_by_id": dispute.credited_by_id}
        dispute.credited_by = document
        dispute.save(update_fields=["credited_by"])
        text = f"The credit is on {document.title.lower()} {document}, of {show_long_day(document.issue_date)}."
        add_message(actor, dispute, Message.Kind.CREDIT, text, now=now)
        tell_customer(dispute, f"Credited on {document}", text)
        after = {"credited_by_id": document.pk}
        log(actor, "dispute.credit", f"Linked {dispute} to {document}", subject=dispute, before=before, after=after)


def link_exact_credit(provider: Provider, dispute: Dispute, *, now: datetime | None = None) -> None:
    """Link a resettlement of the month that credits exactly what was upheld. Any other takes a person's judgment."""
    if not (dispute.awaits_credit and dispute.month):
        return
    differences = Charge.objects.filter(
        customer=dispute.customer_id,
        month=dispute.month,
        kind=Charge.Kind.DIFFERENCE,
        billed__invoice__issued_at__gte=dispute.opened_at,
        billed__invoice__sequence__gt=dispute.invoice.sequence,
    )
    sums = differences.values_list("billed__invoice").annotate(cents=Sum("amount_cents")).order_by("billed__invoice")
    for invoice_id, _ in sums.filter(cents=-dispute.upheld_cents):
        with provider_lock(provider):
            document = latest_reissue(Invoice.objects.get(pk=invoice_id))
            if Dispute.uncredited().filter(pk=dispute.pk).exists() and not document.disputes_credited.exists():
                link_credit(Actor.system(provider, "task"), dispute, document, now=now)


def link_exact_credits(provider: Provider) -> None:
    for dispute in Dispute.uncredited().select_related("invoice").order_by("number"):
        link_exact_credit(provider, dispute)
