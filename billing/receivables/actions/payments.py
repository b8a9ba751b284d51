"""Recording payments, received and made."""

from collections.abc import Sequence
from datetime import date

from billing.invoices.models import Invoice
from billing.receivables.actions.checks import check_amount, check_past, clean_reference
from billing.receivables.actions.credits import instruct
from billing.receivables.actions.write_backs import following_write_offs
from billing.receivables.models import Application, Key, OpeningReceivable, Payment
from billing.receivables.queries.balances import find_items, invoice_key, read_accounts
from billing.receivables.queries.in_use import why_no_receivable
from billing.receivables.queries.matching.ledger import BY_ITSELF
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import Refused
from customers.models import Customer
from customers.platform.activity import log, snapshot


def record_payment(
    actor: Actor,
    customer: Customer,
    amount_cents: int,
    *,
    paid_date: date | None = None,
    invoice: Invoice | OpeningReceivable | None = None,
    reference: str = "",
    note: str = "",
    once_key: str = "",
) -> Payment:
    """Positive is received from the customer, and negative is made to it.

    It goes to `invoice` first, then to other open items, and the rest stays on the account. Recording it
    again with the same `once_key` returns the first payment.
    """
    actor.require(Right.EDIT)
    if len(once_key) > 100 or "\x00" in once_key:
        raise Refused("A payment's key is text of at most 100 characters.", field="once_key")
    payment = Payment(
        customer=customer,
        amount_cents=amount_cents,
        entry_date=paid_date or actor.provider.local_date(),
        reference=clean_reference(reference),
        note=clean_reason(note, field="note"),
        once_key=once_key,
    )
    check_payment(actor, payment, invoice)
    with provider_lock(actor.provider):
        if once_key and (earlier := Payment.objects.filter(once_key=once_key).first()):
            if any(getattr(earlier, name) != getattr(payment, name) for name in Payment.IDENTITY):
                raise Refused(f"This has already been used for another payment: {earlier}. Start a new one.")
            return earlier
        store_payments(actor, [(payment, named := key_of(invoice) if invoice else None)])
        after = snapshot(payment) | ({"named": str(named)} if named else {})
        log(actor, "payment.record", f"{payment}: {customer}", subject=payment, after=after)
    return payment


def check_payment(actor: Actor, payment: Payment, invoice: Invoice | OpeningReceivable | None) -> None:
    check_amount(payment.amount_cents)
    check_past(actor.provider, payment.entry_date, "paid_date")
    if why := why_no_receivable(payment.customer, actor.provider):
        raise Refused(why, field="customer")
    if invoice is None:
        return
    name = invoice.number if isinstance(invoice, Invoice) else invoice.reference
    if invoice.customer_id != payment.customer_id:
        raise Refused(f"{name} belongs to another customer.", field="invoice")
    if isinstance(invoice, Invoice) and invoice.cancels_id:
        raise Refused(f"{name} is a cancellation, which is not paid.", field="invoice")
    if isinstance(invoice, Invoice) and not invoice.is_invoiced:
        raise Refused(f"{name} is a statement, which is not paid here.", field="invoice")
    owed_cents = invoice.total_cents if isinstance(invoice, Invoice) else invoice.amount_cents
    if owed_cents < 0 < payment.amount_cents:
        raise Refused(f"{name} is a credit, so its payment is made to the customer, not received.", field="invoice")
    if payment.amount_cents < 0 < owed_cents:
        raise Refused(f"{name} is owed by the customer, so its payment is received, not made.", field="invoice")


def key_of(invoice: Invoice | OpeningReceivable) -> Key:
    return invoice_key(invoice) if isinstance(invoice, Invoice) else invoice.key


def store_payments(actor: Actor, payments: Sequence[tuple[Payment, Key | None]]) -> None:
    """Save checked payments, each with the item that it names. Needs the provider's lock."""
    items, instructions = find_items([named for _, named in payments if named]), []
    for payment, _ in payments:
        payment.recorded_by = actor.user
    with following_write_offs(actor, {payment.customer_id for payment, _ in payments}):
        Payment.objects.bulk_create((payment for payment, _ in payments), batch_size=1000)
        for payment, named in payments:
            if named in items:
                credit, debit = (payment.key, named) if payment.amount_cents > 0 else (named, payment.key)
                day = max(payment.entry_date, items[named].item_date)
                instructions.append(instruct(payment.customer_id, credit, debit, abs(payment.amount_cents), day))
        Application.objects.bulk_create(instructions, batch_size=1000)
    if unnamed := [payment for payment, named in payments if not named]:
        _note_where_they_went(unnamed)


def _note_where_they_went(payments: list[Payment]) -> None:
    """Programs written for release 0.1.0 look for a payment's applications."""
    accounts = {own.facts.customer_id: own for own in read_accounts({payment.customer_id for payment in payments})}
    rows = [
        instruct(payment.customer_id, own.credit.key, own.debit.key, own.cents, own.day, is_directed=False)
        for payment in payments
        for own in accounts[payment.customer_id].ledger.held(payment.key, BY_ITSELF)
    ]
    Application.objects.bulk_create(rows, batch_size=1000)
