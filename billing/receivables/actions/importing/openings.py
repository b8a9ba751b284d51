from datetime import timedelta
from typing import cast

from django.core.exceptions import ValidationError

from billing.receivables.actions.checks import check_amount, check_past, clean_reference
from billing.receivables.actions.importing.files import Column, EntryFile, Row
from billing.receivables.models import Entry, OpeningReceivable
from customers.actions.reasons import clean_reason
from customers.errors import Refused
from customers.models.dates import validate_year


class OpeningsFile(EntryFile):
    slug, noun = "openings", "opening receivables"
    about = "List each invoice from before go-live that is still open. One that is already recorded is skipped."
    columns = [
        Column("customer", "The customer's code.", True, ("customer_code",)),
        Column("invoice", "Its number in your old records.", True, ("invoice_number", "invoice_no", "reference")),
        Column("date", "The day on which it was issued.", True, ("invoice_date", "issue_date")),
        Column("due_date", "By default, your payment days after its date.", aliases=("due",)),
        Column("amount", "Dollars still open: negative if you owe them.", True, ("open_amount", "balance")),
        Column("note", "For staff.", aliases=("memo",)),
    ]

    def _find_headings(self) -> dict[str, str]:
        # Beside an open amount or a balance, a plain amount is the invoice's total.
        headings = super()._find_headings()
        own = [name for name in ("open_amount", "balance") if name in self.table.header]
        return headings | ({"amount": own[0]} if own else {})

    def read_row(self, line: int, cells: dict[str, str]) -> Row:
        provider = self.actor.provider
        issued = self.read_date(cells, "date")
        check_past(provider, issued, "date")
        due = self.read_date(cells, "due_date") if cells["due_date"] else issued + timedelta(provider.payment_days)
        try:
            validate_year(due)
        except ValidationError as error:
            raise Refused.because(error) from None
        if due < issued:
            raise ValueError(f"It is due on {due}, before its own date.")
        opening = OpeningReceivable(
            customer=self.read_customer(cells["customer"]),
            reference=clean_reference(cells["invoice"]),
            entry_date=issued,
            due_date=due,
            amount_cents=self.read_cents(cells["amount"]),
            note=clean_reason(cells["note"]),
        )
        check_amount(opening.amount_cents)
        if not opening.reference:
            raise ValueError("The invoice number is blank.")
        return Row(line, opening)

    def compare(self) -> None:
        recorded = {_name(own): own for own in OpeningReceivable.objects.filter(reverses=None, reversal=None)}
        lines: dict[tuple[int, str], int] = {}
        faults = dict(self.faults)
        for row in self.rows:
            entry, earlier = row.entry, recorded.get(_name(row.entry))
            row.is_new, row.remark = not earlier, "Already recorded" if earlier else ""
            if (first := lines.setdefault(_name(entry), row.line)) != row.line:
                faults[row.line] = f"{entry.reference} is also on line {first}."
            elif earlier and _figures(earlier) != _figures(cast(OpeningReceivable, entry)):
                faults[row.line] = f"{entry.reference} is recorded with another amount or date. Reverse that first."
        self.faults = sorted(faults.items())

    def store(self) -> None:
        openings = (cast(OpeningReceivable, row.entry) for row in self.new_rows)
        OpeningReceivable.objects.bulk_create(openings, batch_size=1000)


def _name(opening: Entry) -> tuple[int, str]:
    return opening.customer_id, opening.reference.casefold()


def _figures(opening: OpeningReceivable) -> tuple[object, ...]:
    return opening.amount_cents, opening.entry_date, opening.due_date
