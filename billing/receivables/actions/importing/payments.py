from collections import defaultdict
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from billing.intake.actions.tables.columns import Code, Column, Day, Money, Text
from billing.invoices.models import Invoice
from billing.receivables.actions.checks import clean_reference
from billing.receivables.actions.importing.files import EntryTable
from billing.receivables.actions.payments import check_payment, store_payments
from billing.receivables.models import Key, OpeningReceivable, Payment
from billing.receivables.queries.balances import DOCUMENT_FIELDS, first_invoice_ids
from customers.actions.checking import Verdict
from customers.actions.reasons import clean_reason
from customers.errors import Refused, Remark
from customers.models import Customer
from customers.platform.sheets import unescape_text
from customers.queries.codes import Codes
from customers.values.dates import show_day


class _Numbered(NamedTuple):
    number: str
    documents: list[Invoice | OpeningReceivable]


class PaymentTable(EntryTable):
    """A row's payment also carries the `invoice` number that it names, and that item's key as `named`."""

    model, slug, title = Payment, "payments", "Payments"
    about = "A row that is already recorded is skipped, so a file may be imported twice, or overlap an earlier one."
    subject_column, sum_labels = "customer", ("Received", "Paid out")
    example = {"date": date(2025, 8, 14), "amount": Decimal("1250.00"), "reference": "ACH 40711"}
    headings = {
        "customer": "customer customer_code",
        "date": "date paid_date payment_date date_paid value_date",
        "amount": "amount payment_amount amount_usd",
        "invoice": "invoice invoice_number invoice_no invoices",
        "reference": "reference ref check_number trace_number transaction_id reference_no reference_number",
        "note": "note memo notes",
    }

    customer = Column("customer", Code(Customer), "The customer's code. It may be blank if the invoice is named.")
    paid = Column("entry_date", Day(), "The day on which it was paid.", required=True, heading="date")
    amount = Column("amount_cents", Money(), "Dollars: positive if received, negative if paid out.", required=True)
    invoice = Column("invoice", Text(), "The number to apply it to first.")
    reference = Column("reference", Text(), "The check, ACH or wire number, which tells like payments apart.")
    note = Column("note", Text(), "For staff.")

    @cached_property
    def _numbers(self) -> Codes[_Numbered]:
        wanted = {unescape_text(row.get("invoice", "")).casefold() for row in self.dataset.dict}
        ids = [
            pk for pk, number in Invoice.objects.order_by().values_list("pk", "number") if number.casefold() in wanted
        ]
        documents: dict[str, list[Invoice | OpeningReceivable]] = defaultdict(list)
        for opening in OpeningReceivable.objects.filter(reverses=None, reversal=None).select_related("customer"):
            documents[opening.reference].append(opening)
        for invoice in Invoice.objects.filter(pk__in=ids).select_related("customer").only(*DOCUMENT_FIELDS, "cancels"):
            documents[invoice.number].append(invoice)
        return Codes(map(_Numbered._make, documents.items()), "invoice", "number")

    @cached_property
    def _first_ids(self) -> dict[int, int]:
        return first_invoice_ids()

    def complete(self, record: Any) -> None:
        invoice, record.invoice, record.named = None, getattr(record, "invoice", ""), None
        if record.invoice:
            record.invoice, documents = self._numbers.get(record.invoice, field="invoice")
            invoice, *others = [one for one in documents if one.customer_id == record.customer_id] or documents
            if others:
                message = f"Several invoices have the number '{record.invoice}'. Give the customer's code."
                raise Refused(message, field="invoice")
            first_id = self._first_ids.get(invoice.pk, invoice.pk)
            record.named = Key("invoice", first_id) if isinstance(invoice, Invoice) else invoice.key
        if not record.customer_id:
            if invoice is None:
                raise Refused("The customer is blank.", field="customer")
            record.customer = invoice.customer
        record.reference = clean_reference(record.reference or record.invoice)
        record.note = clean_reason(record.note, field="note")
        check_payment(self.actor, record, invoice)

    def judge(self, records: list[Any]) -> list[Verdict]:
        """Each recorded payment accounts for one row, so two like payments in a file are both kept, once."""
        if not records:
            return []
        days = [row.entry_date for row in records]
        recorded = Payment.objects.filter(reverses=None, entry_date__range=(min(days), max(days)))
        alike: dict[tuple[object, ...], list[Payment]] = defaultdict(list)
        for payment in recorded.select_related("reversal"):
            alike[_likeness(payment)].append(payment)
        pairs = [(row, Verdict()) for row in records]
        for is_same in (_same_reference, _lacks_reference):
            for row, verdict in pairs:
                others = alike[_likeness(row)] if verdict.changes else []
                if same := next((other for other in others if is_same(row, other)), None):
                    others.remove(same)
                    verdict.changes = False
                    verdict.warnings.append(Remark("", "Already recorded" + ", and since reversed" * same.is_reversed))
        _warn_of_repeats([pair for pair in pairs if pair[1].changes], alike)
        return [verdict for _, verdict in pairs]

    def record(self, entries: list[Any]) -> None:
        store_payments(self.actor, [(payment, payment.named) for payment in entries])


def _warn_of_repeats(new: list[tuple[Payment, Verdict]], alike: dict[tuple[object, ...], list[Payment]]) -> None:
    used = Payment.objects.filter(reference__in={row.reference for row, _ in new} - {""}, reverses=None, reversal=None)
    dates = {(own.customer_id, own.amount_cents, own.reference): own.entry_date for own in used}
    for row, verdict in new:
        signature = (row.customer_id, row.amount_cents, row.reference)
        if signature in dates:
            message = f"A payment of {show_day(dates[signature])} has the same amount and reference."
            verdict.warnings.append(Remark("", message))
        elif others := alike[_likeness(row)]:
            verdict.warnings.append(Remark("", f"Payment {others[0].reference} has the same date and amount."))
        if row.reference:
            dates[signature] = row.entry_date


def _likeness(payment: Payment) -> tuple[object, ...]:
    return payment.customer_id, payment.entry_date, payment.amount_cents


def _same_reference(row: Any, payment: Payment) -> bool:
    # A spreadsheet drops the zeros that begin a check number.
    return row.reference.casefold().lstrip("0") == payment.reference.casefold().lstrip("0")


def _lacks_reference(row: Any, payment: Payment) -> bool:
    """With no reference to tell them apart, they are taken for one. A row's invoice stands in for its reference."""
    only_invoice = row.reference == row.invoice and not payment.source_sha256
    return not payment.reference or not row.reference or only_invoice
