"""Numbering and storing documents. Every invoice of every kind is made here."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from django.utils import timezone

from billing.invoices.actions.delivery.sending import DISPATCHES
from billing.invoices.actions.documents.hooks import STEPS
from billing.invoices.models import BilledCharge, Dispatch, Invoice, InvoiceLine
from billing.invoices.queries.accounts.printed import Balance
from billing.invoices.queries.documents.items import Item
from billing.invoices.queries.documents.series import invoice_series, statement_series
from billing.invoices.queries.treatments import Treatments
from customers.access.actors import Actor
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.models import Billing, Customer, Provider
from customers.platform.bulk import insert_rows
from customers.values.months import Month
from customers.values.units import MAX_CENTS, show_money


@dataclass
class Document:
    """An invoice before it has a number."""

    customer_id: int
    kind: str
    items: list[Item]
    month: str | None = None
    run_id: int | None = None
    note: str = ""
    once_key: str = ""
    due_date: date | None = None  # by default, the provider's payment days after issue
    corrects_id: int | None = None
    cancels_id: int | None = None
    replaces_id: int | None = None
    estimated_hours: int = 0
    energy_accounts: list[Balance] = field(default_factory=list)
    charge_ids: list[int] = field(default_factory=list)
    billing: str | None = None  # by default, that of the document that it repeats, or of its customer's month


def issue_document(
    actor: Actor,
    customer: Customer,
    kind: str,
    items: list[Item],
    *,
    month: str | None = None,
    corrects: Invoice | None = None,
    note: str = "",
    once_key: str = "",
    now: datetime | None = None,
    billing: str | None = None,
) -> Invoice:
    """Issue lines that are no part of any month's run: interest, a closing cash-out or a pool allocation.

    A step of other use cases, which check the right and write the log. A second document with the same
    `once_key` is refused.
    """
    if kind in (Invoice.Kind.MONTHLY, Invoice.Kind.RESETTLEMENT, Invoice.Kind.CANCELLATION) or any(
        item.kind in InvoiceLine.OF_THE_MONTH for item in items
    ):
        raise ValueError("What a month's run charges is billed only by issuing that run.")
    if not items:
        raise Refused("There is nothing to bill.")
    if sum(abs(item.amount_cents) for item in items) > MAX_CENTS:
        raise Refused(f"A document is limited to {show_money(MAX_CENTS)}.")
    document = Document(
        customer.pk, kind, items, month, note=note, once_key=once_key, corrects_id=corrects.pk if corrects else None
    )
    document.billing = billing
    with provider_lock(actor.provider):
        if once_key and (earlier := Invoice.objects.filter(once_key=once_key).first()):
            raise Refused(f"This has already been billed, on {earlier.number}.")
        return issue_documents(actor, [document], now=now or timezone.now())[0]


def issue_documents(actor: Actor, documents: list[Document], *, now: datetime) -> list[Invoice]:
    """Number them in this order, store them and queue their PDFs and mail, in a fixed number of steps."""
    if not documents:
        return []
    with provider_lock(actor.provider):
        provider = Provider.objects.get(pk=actor.provider.pk)
        customers = Customer.objects.in_bulk({document.customer_id for document in documents})
        invoices = [
            _fill(document, provider, customers[document.customer_id], billing, now)
            for document, billing in zip(documents, _billings(documents), strict=True)
        ]
        _number(provider, invoices)
        for invoice in invoices:
            invoice.issued_by = actor.user
        Invoice.objects.bulk_create(invoices, batch_size=500)
        pairs = list(zip(invoices, documents, strict=True))
        store_items((invoice, document.items) for invoice, document in pairs)
        BilledCharge.objects.bulk_create(
            BilledCharge(charge_id=pk, invoice_id=invoice.pk)
            for invoice, document in pairs
            for pk in document.charge_ids
        )
        for step in STEPS:
            step(actor, invoices)
        Dispatch.objects.bulk_create(Dispatch(invoice_id=invoice.pk) for invoice in invoices)
        DISPATCHES.queue(provider, len(invoices))
    return invoices


def _billings(documents: list[Document]) -> Iterator[str]:
    repeated = {pk for document in documents if (pk := document.cancels_id or document.replaces_id)}
    originals = dict(Invoice.objects.filter(pk__in=repeated).values_list("pk", "billing"))
    treatments = None
    for document in documents:
        if pk := document.cancels_id or document.replaces_id:
            yield originals[pk]
        elif document.kind == Invoice.Kind.LATE_INTEREST:
            yield Billing.INVOICED  # only a receivable bears it, however its customer is billed now
        elif document.billing:
            yield document.billing
        else:
            treatments = treatments or Treatments({own.month for own in documents if own.month})
            yield treatments.of(document.customer_id, document.month)


def _number(provider: Provider, invoices: list[Invoice]) -> None:
    """Until a provider's first statement, an invoice's sequence is the digits of its number."""
    sequence = Invoice.objects.values_list("sequence", flat=True).first() or 0
    read = {True: invoice_series, False: statement_series}
    both = {is_invoiced: read[is_invoiced](provider) for is_invoiced in {invoice.is_invoiced for invoice in invoices}}
    for invoice in invoices:
        series = both[invoice.is_invoiced]
        place = series.next_place
        sequence = max(sequence + 1, place)
        invoice.sequence, invoice.serial = sequence, None if place == sequence else place
        invoice.number, invoice.starts_numbering = series.number(place), place - 1 != series.last_place
        series.last_place = place


def _fill(document: Document, provider: Provider, customer: Customer, billing: str, now: datetime) -> Invoice:
    issue_date = provider.local_date(now)
    return Invoice(
        billing=billing,
        kind=document.kind,
        customer=customer,
        month=Month(document.month) if document.month else None,
        run_id=document.run_id,
        total_cents=sum(item.amount_cents for item in document.items),
        issue_date=issue_date,
        due_date=document.due_date or issue_date + timedelta(days=provider.payment_days),
        issued_at=now,
        note=document.note,
        once_key=document.once_key,
        corrects_id=document.corrects_id,
        cancels_id=document.cancels_id,
        replaces_id=document.replaces_id,
        provider_name=provider.name,
        provider_address=provider.address,
        provider_email=provider.billing_email,
        provider_phone=provider.phone,
        remittance=provider.remittance,
        brand_color=provider.brand_color,
        customer_code=customer.code,
        customer_name=customer.name,
        customer_address=customer.address,
        estimated_hours=document.estimated_hours,
        energy_accounts=document.energy_accounts,
    )


def store_items(documents: Iterable[tuple[Invoice, list[Item]]]) -> None:
    """Insert the lines of saved invoices without making a model of each."""
    rows: Iterator[tuple[object, ...]] = (
        (invoice.provider_id, invoice.pk, position, *item)
        for invoice, items in documents
        for position, item in enumerate(items, 1)
    )
    insert_rows(InvoiceLine, ("provider_id", "invoice_id", "position", *Item._fields), rows)
