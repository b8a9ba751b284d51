"""What a reissue with a new due date gives up."""

from collections.abc import Iterator
from datetime import date

from billing.invoices.models import Invoice
from billing.invoices.queries.effects.effect import GivenUp
from billing.receivables.queries.accruals import work_out_interest
from billing.receivables.queries.balances import invoice_key
from customers.values.dates import show_day
from customers.values.units import show_money


def given_up_by_reissue(invoice: Invoice, today: date) -> Iterator[GivenUp]:
    """Interest runs from the new due date, so all that has accrued is lost, charged or not."""
    key = invoice_key(invoice)
    accrual = work_out_interest([key], today).get(key)
    if accrual and (accrual.accrued_cents or accrual.missing_quarter):
        about = f"It was due on {show_day(accrual.due_date)}. The new document is due later, and is not overdue."
        if charged_cents := sum(own.amount_cents for own in accrual.charged):
            about += f" The {show_money(charged_cents)} charged stays owing until Late interest credits it."
        cents = None if accrual.missing_quarter else accrual.accrued_cents
        yield GivenUp(invoice.customer_id, invoice.number, 0, cents, about)
