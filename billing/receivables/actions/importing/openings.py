from datetime import date, timedelta
from decimal import Decimal

from billing.intake.actions.tables.columns import Code, Column, Day, Money, Text
from billing.receivables.actions.checks import check_amount, check_past, clean_reference
from billing.receivables.actions.importing.files import EntryTable
from billing.receivables.actions.write_backs import following_write_offs
from billing.receivables.models import OpeningReceivable
from billing.receivables.queries.in_use import why_no_receivable
from customers.actions.checking import Verdict
from customers.actions.reasons import clean_reason
from customers.errors import Refused, Remark, refusing_invalid
from customers.models import Customer
from customers.models.dates import validate_year
from customers.values.dates import show_day


class OpeningTable(EntryTable):
    model, slug, title = OpeningReceivable, "openings", "Opening receivables"
    about = "List each invoice from before go-live that is still open. One that is already recorded is skipped."
    subject_column, sum_labels = "customer", ("Owed to you", "Owed by you")
    example = {"invoice": "2025-0412", "date": date(2025, 5, 8), "amount": Decimal("1250.00")}
    headings = {
        "customer": "customer customer_code",
        "invoice": "invoice invoice_number invoice_no reference",
        "date": "date invoice_date issue_date",
        "due_date": "due_date due date_due",
        "amount": "open_amount balance amount amount_usd",  # beside a balance, an amount is the invoice's total
        "note": "note memo notes",
    }

    customer = Column("customer", Code(Customer), "The customer's code.", required=True)
    invoice = Column("reference", Text(), "Its number in your old records.", required=True)
    issued = Column("entry_date", Day(), "The day on which it was issued.", required=True, heading="date")
    due_date = Column("due_date", Day(), "By default, your payment days after its date.")
    amount = Column("amount_cents", Money(), "Dollars still open: negative if you owe them.", required=True)
    note = Column("note", Text(), "For staff.")

    def complete(self, record: OpeningReceivable) -> None:
        provider = self.actor.provider
        if why := why_no_receivable(record.customer, provider):
            raise Refused(why, field="customer")
        check_past(provider, record.entry_date, "entry_date")
        record.due_date = record.due_date or record.entry_date + timedelta(provider.payment_days)
        with refusing_invalid():
            validate_year(record.due_date)
        if record.due_date < record.entry_date:
            raise Refused(f"It is due on {show_day(record.due_date)}, before its own date.", field="due_date")
        record.reference, record.note = clean_reference(record.reference), clean_reason(record.note, field="note")
        check_amount(record.amount_cents)

    def judge(self, records: list[OpeningReceivable]) -> list[Verdict]:
        recorded = {_name(own): own for own in OpeningReceivable.objects.filter(reverses=None, reversal=None)}
        lines: dict[tuple[int, str], int] = {}
        for one in self.candidates:
            opening, verdict, earlier = one.record, one.verdict, recorded.get(_name(one.record))
            if (first := lines.setdefault(_name(opening), one.line)) != one.line:
                verdict.refusals.append(Remark("reference", f"{opening.reference} is also on line {first}."))
            elif earlier and _figures(earlier) != _figures(opening):
                message = f"{opening.reference} is recorded with another amount or date. Reverse that first."
                verdict.refusals.append(Remark("reference", message))
            elif earlier:
                self.set_aside(one, f"Already recorded: {earlier}, number {earlier.reference}.")
        return [one.verdict for one in self.candidates]

    def record(self, entries: list[OpeningReceivable]) -> None:
        with following_write_offs(self.actor, {own.customer_id for own in entries}):
            OpeningReceivable.objects.bulk_create(entries, batch_size=1000)


def _name(opening: OpeningReceivable) -> tuple[int, str]:
    return opening.customer_id, opening.reference.casefold()


def _figures(opening: OpeningReceivable) -> tuple[object, ...]:
    return opening.amount_cents, opening.entry_date, opening.due_date
