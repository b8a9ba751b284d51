from datetime import UTC, date, datetime, time

from billing.invoices.actions.documents.numbering import issue_document
from billing.invoices.models import Invoice
from billing.invoices.queries.documents.items import Item
from billing.receivables.actions.payments import record_payment
from billing.receivables.actions.write_offs import approve_write_off, request_write_off
from billing.receivables.models import OpeningReceivable, Payment, WriteOff
from billing.receivables.queries.accruals import work_out_interest
from billing.receivables.queries.balances import account_items, customer_balance, invoice_key, open_amounts


def noon(day):
    return datetime.combine(date.fromisoformat(str(day)), time(20), UTC)


def bill(actor, customer, cents, issued="2025-07-26", **options):
    """A document due 20 days later: by default on 15 August 2025."""
    return issue_document(actor, customer, "cash_out", [Item("cash_out", "Energy", cents)], now=noon(issued), **options)


def pay(actor, customer, cents, day="2025-08-10", **options):
    return record_payment(actor, customer, cents, paid_date=date.fromisoformat(day), **options)


def left(*invoices):
    return list(open_amounts(invoices).values())


def accrued(invoice, day):
    key = invoice_key(invoice)
    return work_out_interest([key], date.fromisoformat(day))[key].accrued_cents


def write_off(analyst, approver, customer, cents, day, invoice=None, **options):
    asked = request_write_off(analyst, customer, cents, reason="Lost", invoice=invoice, now=noon(day))
    return approve_write_off(approver, asked, now=noon(day), **options)


def balance(customer):
    """The balance, once it is shown to equal both the rows' sum and the open items' sum."""

    def total(model, column="amount_cents"):
        return sum(model.objects.filter(customer=customer).values_list(column, flat=True))

    cents = customer_balance(customer)
    assert cents == total(Invoice, "total_cents") + total(OpeningReceivable) - total(WriteOff) - total(Payment)
    items = account_items([customer.pk])
    assert cents == sum(item.open_cents for item in items)
    assert all(0 < item.open_cents * item.amount_cents <= item.amount_cents**2 for item in items)
    return cents
