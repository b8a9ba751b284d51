"""What the demo's customers have paid."""

from collections import Counter
from datetime import date, timedelta

from billing.demo.story import Story
from billing.invoices.models import Invoice
from billing.receivables.actions.late_interest import charge_late_interest, set_interest_rate
from billing.receivables.actions.payments import record_payment
from customers.models import Billing
from customers.values.months import Month
from tariffs.interest import quarter_of

RATE_PPM = 75_000


def add_payments(story: Story) -> None:
    """All is paid in time but three of the first month's invoices: one in part, one not at all and one late."""
    analyst, today = story.analyst, story.today
    for quarter in sorted({quarter_of(month.first_date) for month in story.months[0].through(Month.of(today))}):
        set_interest_rate(analyst, quarter, RATE_PPM)

    def pay(invoice: Invoice, cents: int, day: date) -> None:
        reference = f"ACH {40_000 + invoice.sequence * 7}"
        record_payment(analyst, invoice.customer, cents, paid_date=day, invoice=invoice, reference=reference)

    standing = Invoice.objects.filter(billing=Billing.INVOICED, cancels=None, cancellation=None)
    invoices = list(standing.select_related("customer").reverse())
    laggards = _choose_laggards(invoices, story.months[0])
    if late := next(iter(laggards[2:] or laggards[1:]), None):
        pay(late, late.total_cents, min(late.due_date + timedelta(18), today))
        charge_late_interest(analyst, late)
    for in_part in laggards[:1]:
        pay(in_part, in_part.total_cents // 2, in_part.due_date - timedelta(2))

    owing = {own.customer_id for own in laggards if own != late}
    for invoice in invoices:
        day = invoice.due_date - timedelta(invoice.sequence % 6)
        settles_a_debt = invoice.is_credit and invoice.customer_id in owing
        if not settles_a_debt and invoice not in laggards and invoice.total_cents and day <= today:
            pay(invoice, invoice.total_cents, day)


def _choose_laggards(invoices: list[Invoice], month: Month) -> list[Invoice]:
    """Up to three of the month's invoices, the largest first, that their customers' credits would not halve."""
    credit_cents: Counter[int] = Counter()
    for invoice in invoices:
        credit_cents[invoice.customer_id] -= min(invoice.total_cents, 0)
    monthly = [own for own in invoices if own.month == month and own.kind == Invoice.Kind.MONTHLY]
    large = [own for own in monthly if own.total_cents // 2 > credit_cents[own.customer_id]]
    return sorted(large, key=lambda own: -own.total_cents)[:3]
