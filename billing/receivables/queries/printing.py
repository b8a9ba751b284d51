"""A statement as the finished text that its PDF sets."""

from pathlib import Path
from typing import Any

from billing.invoices.queries.printing.parts import pack_parts, split_rows
from billing.receivables.queries.statements import Statement
from customers.values.dates import show_day, show_long_day
from customers.values.units import show_money

TEMPLATE = Path(__file__).with_name("statement.typ")


def describe_statement(statement: Statement) -> list[dict[str, Any]]:
    """In the parts that it is set in."""
    customer, provider, owed = statement.customer, statement.customer.provider, statement.closing_cents
    start, end = statement.start_date, show_long_day(statement.end_date)
    activity = [
        [
            show_day(line.line_date),
            ", ".join(filter(None, [line.title, line.detail])),
            line.reference,
            *map(show_money, (line.amount_cents, line.balance_cents)),
        ]
        for line in statement.lines
    ]
    forward = [[str(start), "Brought forward", "", "", show_money(statement.opening_cents)]] if start else []
    parts = {"overdue": statement.overdue_cents, "disputed": statement.disputed_cents}
    heading = {
        "color": provider.brand_color,
        "period": f"{show_long_day(start)} to {end}" if start else f"As of {end}",
        "provider": provider.name,
        "provider_details": "\n".join(filter(None, [provider.address, provider.phone, provider.billing_email])),
        "customer": customer.name,
        "customer_details": "\n".join(filter(None, [customer.address, f"Customer {customer.code}"])),
        "balance_label": "Credit due to you" if owed < 0 else "Balance due",
        "balance": show_money(abs(owed)),
        "of_which": " ".join(f"{show_money(cents)} is {name}." for name, cents in parts.items() if cents),
        "remittance": provider.remittance if owed > 0 else "",
    }
    still_open = [
        [show_day(own.due_date), own.title, own.reference, show_money(own.amount_cents), show_money(own.open_cents)]
        for own in statement.open_items
    ]
    ledgers = (
        _ledger("Open items", ("Due", "Item", "Reference", "Amount", "Open"), still_open, owed) if still_open else []
    )
    ledgers += _ledger("Activity", ("Date", "Item", "Reference", "Amount", "Balance"), forward + activity, owed)
    return [heading | {"ledgers": part} for part in pack_parts(ledgers, lambda ledger: len(ledger["rows"]))]


def _ledger(title: str, headings: tuple[str, ...], rows: list[list[str]], balance_cents: int) -> list[dict[str, Any]]:
    """As one table, or as several that continue it."""
    parts = list(split_rows(rows)) or [[]]
    return [
        {
            "title": title if part is parts[0] else f"{title}, continued",
            "headings": headings,
            "rows": part,
            "total": show_money(balance_cents) if part is parts[-1] else "",
        }
        for part in parts
    ]
