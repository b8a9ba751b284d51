"""The two series of numbers. Statements have their own, so they leave no gap among the invoices."""

import re
from dataclasses import dataclass

from billing.invoices.models import Invoice
from billing.invoices.queries.documents.seals import NUMBER_DIGITS
from customers.models import Billing, Provider

STATEMENT_PREFIX, SPARE_PREFIX = "ST-", "STM-"


@dataclass
class NumberSeries:
    prefix: str
    last_place: int | None
    first_place: int = 1

    @property
    def next_place(self) -> int:
        return max((self.last_place or 0) + 1, self.first_place)

    def number(self, place: int) -> str:
        return f"{self.prefix}{place:0{NUMBER_DIGITS}}"


def invoice_series(provider: Provider) -> NumberSeries:
    last = Invoice.objects.filter(billing=Billing.INVOICED).only("sequence", "serial").first()
    return NumberSeries(provider.invoice_prefix, last.place if last else None, provider.first_invoice_number)


def statement_series(provider: Provider) -> NumberSeries:
    if last := Invoice.objects.exclude(billing=Billing.INVOICED).only("sequence", "serial", "number").first():
        return NumberSeries(last.number.rstrip("0123456789"), last.place)
    return NumberSeries(
        SPARE_PREFIX if could_clash(provider.invoice_prefix, STATEMENT_PREFIX) else STATEMENT_PREFIX, None
    )


def could_clash(invoice_prefix: str, statement_prefix: str) -> bool:
    """People type numbers in either case."""
    return bool(re.fullmatch(rf"{re.escape(statement_prefix)}\d*", invoice_prefix, re.IGNORECASE))
