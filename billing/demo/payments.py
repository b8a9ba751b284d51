"""What the demo's customers have paid."""

from datetime import date, datetime, time, timedelta

from billing.demo.story import Story
from billing.invoices.models import Invoice
from billing.receivables.balances import open_amounts
from billing.receivables.credits import apply_credits
from billing.receivables.late_interest import charge_late_interest, set_interest_rate
from billing.receivables.models import Key
from billing.receivables.payments import record_payment
from customers.months import Month
from tariffs.interest import quarter_of

RATE_PPM = 75_000


def add_payments(story: Story) -> None:
    """All is paid in time but the first month's three largest invoices: one late, one in part and one not at all."""
    analyst, today = story.analyst, story.today
    for quarter in sorted({quarter_of(month.first_date) for month in story.months[0].through(Month.of(today))}):
        set_interest_rate(analyst, quarter, RATE_PPM)

    def pay(invoice: Invoice, cents: int, day: date) -> None:
        reference = f"ACH {40_000 + invoice.sequence * 7}"
        record_payment(analyst, invoice.customer, cents, paid_date=day, invoice=invoice, reference=reference)

    invoices = list(Invoice.objects.filter(cancels=None, cancellation=None).select_related("customer").reverse())
    first_month = [own for own in invoices if own.month == story.months[0] and own.kind == Invoice.Kind.MONTHLY]
    laggards = sorted((own for own in first_month if own.total_cents > 0), key=lambda own: -own.total_cents)[:3]
    late, in_part = [*laggards, None, None][:2]
    if late:
        paid_date = min(late.due_date + timedelta(18), today)
        pay(late, late.total_cents, paid_date)
        charge_late_interest(analyst, late, now=datetime.combine(paid_date, time(), story.provider.zone))
    if in_part:
        pay(in_part, in_part.total_cents * 6 // 1000 * 100 or 1, in_part.due_date - timedelta(2))

    for invoice in invoices:
        day = invoice.due_date - timedelta(invoice.sequence % 6)
        owing = next((own for own in laggards[1:] if own.customer_id == invoice.customer_id), None)
        if invoice.is_credit and owing and open_amounts([owing])[owing.pk] > -invoice.total_cents:
            apply_credits(analyst, invoice.customer, credit=Key("invoice", invoice.pk), debit=Key("invoice", owing.pk))
        elif invoice not in laggards and invoice.total_cents and day <= today:
            pay(invoice, invoice.total_cents, day)
