import hashlib
from collections import defaultdict
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from billing.intake.actions.tables.base import Candidate
from billing.intake.actions.tables.columns import Code, Column, Day, Money, Text
from billing.invoices.models import Invoice
from billing.receivables.actions.checks import clean_reference
from billing.receivables.actions.importing.files import EntryTable
from billing.receivables.actions.payments import check_payment, store_payments
from billing.receivables.models import Key, OpeningReceivable, Payment
from billing.receivables.queries.balances import DOCUMENT_FIELDS, first_invoice_ids
from billing.receivables.queries.doubts import doubt_payments
from billing.receivables.queries.repeats import (
    RANKS,
    SAME_IN_ALL,
    SAME_KEY,
    Marks,
    Recorded,
    likeness,
    rank_likeness,
    read_alike,
)
from customers.actions.checking import Verdict
from customers.actions.reasons import clean_reason
from customers.errors import Refused, Remark
from customers.models import Customer
from customers.platform.sheets.csv_files import unescape_text
from customers.queries.codes import Codes
from customers.values.dates import show_day


class _Numbered(NamedTuple):
    number: str
    documents: list[Invoice | OpeningReceivable]


class PaymentTable(EntryTable):
    """A row's payment also carries the `invoice` number that it names, and that item's key as `named`."""

    model, slug, title = Payment, "payments", "Payments"
    about = (
        "A row that is already recorded is skipped unless you take it anyway, "
        "so a file may be imported twice, or overlap an earlier one."
    )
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
        alike = read_alike(records)
        for one, (rank, same) in self._pair_off(alike):
            # The key stays with the payment, so that neither a second tab nor a second upload takes the row again.
            if is_taken := one.line in self.taken_lines and rank != SAME_KEY:
                one.record.once_key = self._key_of(one)
            why = "Already taken anyway" if rank == SAME_KEY else "Already recorded"
            why = f"{'Taken anyway, although it looks like' if is_taken else why}: {same}."
            self.set_aside(one, why, is_sure=rank <= SAME_IN_ALL, can_take=rank != SAME_KEY, is_taken=is_taken)
        new = [one for one in self.candidates if one.verdict.changes]
        _warn_of_repeats([one for one in new if not one.record.once_key], alike)
        for one, doubts in zip(new, doubt_payments([(one.record, one.record.named) for one in new]), strict=True):
            one.verdict.warnings += doubts
        return [one.verdict for one in self.candidates]

    def _pair_off(self, alike: dict[Any, list[Recorded]]) -> list[tuple[Candidate, tuple[int, Recorded]]]:
        """Rows with the payments that they repeat, which leave `alike`. The surest pairs are made first."""
        rows = [one for one in self.candidates if alike[likeness(one.record)]]
        marks = {one.line: self._marks_of(one) for one in rows}
        found: dict[int, tuple[int, Recorded]] = {}
        keyed = {own.marks.once_key: own for others in alike.values() for own in others}
        for one in rows:
            if taken := keyed.get(marks[one.line].once_key):
                alike[likeness(one.record)].remove(taken)
                found[one.line] = SAME_KEY, taken
        for rank in RANKS[1:]:
            for one in (one for one in rows if one.line not in found):
                others = alike[likeness(one.record)]
                if same := next((own for own in others if rank_likeness(marks[one.line], own.marks) == rank), None):
                    others.remove(same)
                    found[one.line] = rank, same
        return [(one, found[one.line]) for one in rows if one.line in found]

    def _marks_of(self, one: Candidate) -> Marks:
        row = one.record
        return Marks(row.reference, {row.named: [row.invoice]} if row.named else {}, self._key_of(one))

    def _key_of(self, one: Candidate) -> str:
        row = self.file_sha256, one.line, likeness(one.record), one.record.reference
        return f"row:{hashlib.sha256(repr(row).encode()).hexdigest()}"

    def record(self, entries: list[Any]) -> None:
        store_payments(self.actor, [(payment, payment.named) for payment in entries])


def _warn_of_repeats(new: list[Candidate], alike: dict[Any, list[Recorded]]) -> None:
    references = {one.record.reference for one in new} - {""}
    used = Payment.objects.filter(reference__in=references, reverses=None, reversal=None)
    dates = {(own.customer_id, own.amount_cents, own.reference): own.entry_date for own in used}
    for one in new:
        row, warnings = one.record, one.verdict.warnings
        signature = (row.customer_id, row.amount_cents, row.reference)
        if signature in dates:
            warnings.append(Remark("", f"A payment of {show_day(dates[signature])} has the same amount and reference."))
        elif others := alike[likeness(row)]:
            warnings.append(Remark("", f"It is added, but another has the same date and amount: {others[0]}."))
        if row.reference:
            dates[signature] = row.entry_date
