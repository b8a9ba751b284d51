from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import cast

from billing.invoices.models import Invoice
from billing.receivables.actions.checks import clean_reference
from billing.receivables.actions.importing.files import Column, EntryFile, Row
from billing.receivables.actions.payments import check_payment, store_payments
from billing.receivables.models import Entry, Key, OpeningReceivable, Payment
from billing.receivables.queries.balances import DOCUMENT_FIELDS, first_invoice_ids
from customers.actions.reasons import clean_reason


class PaymentsFile(EntryFile):
    slug, noun = "payments", "payments"
    about = "A row that is already recorded is skipped, so a file may be imported twice, or overlap an earlier one."
    columns = [
        Column("customer", "The customer's code. It may be blank if the invoice is named.", aliases=("customer_code",)),
        Column("date", "The day on which it was paid.", True, ("paid_date", "payment_date", "date_paid", "value_date")),
        Column(
            "amount", "Dollars: positive if received, negative if paid out.", True, ("payment_amount", "amount_usd")
        ),
        Column("invoice", "The number to apply it to first.", aliases=("invoice_number", "invoice_no")),
        Column(
            "reference",
            "The check, ACH or wire number, which tells like payments apart.",
            aliases=("ref", "check_number", "trace_number", "transaction_id"),
        ),
        Column("note", "For staff.", aliases=("memo",)),
    ]

    @cached_property
    def invoices(self) -> dict[str, Invoice]:
        numbers = {cells["invoice"] for _, cells in self.records if "\x00" not in cells["invoice"]}
        found = Invoice.objects.filter(number__in=numbers).select_related("customer").only(*DOCUMENT_FIELDS, "cancels")
        return {invoice.number: invoice for invoice in found}

    @cached_property
    def openings(self) -> dict[str, list[OpeningReceivable]]:
        by_number = defaultdict(list)
        for opening in OpeningReceivable.objects.filter(reverses=None, reversal=None).select_related("customer"):
            by_number[opening.reference].append(opening)
        return by_number

    @cached_property
    def firsts(self) -> dict[int, int]:
        return first_invoice_ids()

    def read_row(self, line: int, cells: dict[str, str]) -> Row:
        invoice = self._find_invoice(cells["invoice"], cells["customer"]) if cells["invoice"] else None
        payment = Payment(
            customer=invoice.customer if invoice and not cells["customer"] else self.read_customer(cells["customer"]),
            entry_date=self.read_date(cells, "date"),
            amount_cents=self.read_cents(cells["amount"]),
            reference=clean_reference(cells["reference"] or cells["invoice"]),
            note=clean_reason(cells["note"]),
        )
        check_payment(self.actor, payment, invoice)
        if isinstance(invoice, Invoice):
            return Row(line, payment, invoice.number, Key("invoice", self.firsts.get(invoice.pk, invoice.pk)))
        return Row(line, payment, cells["invoice"], invoice.key if invoice else None)

    def _find_invoice(self, number: str, code: str) -> Invoice | OpeningReceivable:
        found: list[Invoice | OpeningReceivable] = [*self.openings.get(number, [])]
        found += [self.invoices[number]] if number in self.invoices else []
        if not found:
            raise ValueError(f"No invoice has the number '{number[:64]}'.")
        found = [invoice for invoice in found if invoice.customer.code == code] or found
        if len(found) > 1:
            raise ValueError(f"Several invoices have the number '{number[:64]}'. Give the customer's code.")
        return found[0]

    def compare(self) -> None:
        """Each recorded payment accounts for one row, so two like payments in a file are both kept, once."""
        if not self.rows:
            return
        days = [row.entry.entry_date for row in self.rows]
        recorded = Payment.objects.filter(reverses=None, entry_date__range=(min(days), max(days)))
        alike: dict[tuple[object, ...], list[Payment]] = defaultdict(list)
        for payment in recorded.select_related("reversal"):
            alike[_likeness(payment)].append(payment)
        for row in self.rows:
            row.is_new, row.remark = True, ""
        tests: list[Callable[[Row, Payment], bool]] = [_same_reference, _lacks_reference]
        for is_same in tests:
            for row in self.new_rows:
                others = alike[_likeness(row.entry)]
                if same := next((other for other in others if is_same(row, other)), None):
                    others.remove(same)
                    row.is_new = False
                    row.remark = "Already recorded, and since reversed" if same.is_reversed else "Already recorded"
        self._warn_of_repeats(alike)

    def _warn_of_repeats(self, alike: dict[tuple[object, ...], list[Payment]]) -> None:
        references = {row.entry.reference for row in self.new_rows} - {""}
        used = Payment.objects.filter(reference__in=references, reverses=None, reversal=None)
        dates = {(own.customer_id, own.amount_cents, own.reference): own.entry_date for own in used}
        for row in self.new_rows:
            entry = row.entry
            signature = (entry.customer_id, entry.amount_cents, entry.reference)
            if signature in dates:
                row.remark = f"A payment of {dates[signature]} has the same amount and reference."
            elif others := alike[_likeness(entry)]:
                row.remark = f"Payment {others[0].reference} has the same date and amount."
            if entry.reference:
                dates[signature] = entry.entry_date

    def store(self) -> None:
        store_payments(self.actor, [(cast(Payment, row.entry), row.named) for row in self.new_rows])


def _likeness(payment: Entry) -> tuple[object, ...]:
    return payment.customer_id, payment.entry_date, payment.amount_cents


def _same_reference(row: Row, payment: Payment) -> bool:
    # A spreadsheet drops the zeros that begin a check number.
    return row.entry.reference.casefold().lstrip("0") == payment.reference.casefold().lstrip("0")


def _lacks_reference(row: Row, payment: Payment) -> bool:
    """With no reference to tell them apart, they are taken for one. A row's invoice stands in for its reference."""
    only_invoice = row.entry.reference == row.invoice and not payment.source_sha256
    return not payment.reference or not row.entry.reference or only_invoice
