"""The effect of cancelling a document and issuing it again."""

from collections.abc import Callable, Iterable
from datetime import date, datetime

from billing.invoices.models import Invoice
from billing.invoices.queries.effects.beneath import find_out_of_date
from billing.invoices.queries.effects.effect import Bill, Effect, GivenUp

Source = Callable[[Invoice, date], Iterable[GivenUp]]
_sources: list[Source] = []


def given_up_source(source: Source) -> Source:
    """How a higher app says what reissuing a document on a day gives up."""
    _sources.append(source)
    return source


def reissue_effect(invoice: Invoice, *, now: datetime | None = None) -> Effect:
    again = Bill(invoice.customer_id, invoice.kind, invoice.month, invoice.total_cents, about=f"Replaces {invoice}")
    again = again._replace(billing=invoice.billing)
    cancelled = again._replace(
        kind=Invoice.Kind.CANCELLATION, amount_cents=-invoice.total_cents, about=f"Cancels {invoice}"
    )
    today = invoice.provider.local_date(now)
    return Effect(
        [cancelled, again],
        given_up=[own for source in _sources for own in source(invoice, today)],
        out_of_date=find_out_of_date([invoice.month], so="the new document repeats an amount that may be wrong"),
    )
