"""A statement as the finished text that its PDF sets."""

from pathlib import Path
from typing import Any

from billing.receivables.queries.statements import Statement
from customers.values.dates import show_long_day
from customers.values.units import show_money

TEMPLATE = Path(__file__).with_name("statement.typ")


def describe_statement(statement: Statement) -> dict[str, Any]:
    """The finished text that the PDF's template sets."""
    customer, provider, owed = statement.customer, statement.customer.provider, statement.closing_cents
    start, end = statement.start_date, show_long_day(statement.end_date)
    activity = [
        [
            str(line.line_date),
            ", ".join(filter(None, [line.title, line.detail])),
            line.reference,
            *map(show_money, (line.amount_cents, line.balance_cents)),
        ]
        for line in statement.lines
    ]
    forward = [[str(start), "Brought forward", "", "", show_money(statement.opening_cents)]] if start else []
    parts = {"overdue": statement.overdue_cents, "disputed": statement.disputed_cents}
    return {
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
        "open": [
            [str(own.due_date), own.title, own.reference, show_money(own.amount_cents), show_money(own.open_cents)]
            for own in statement.open_items
        ],
        "activity": forward + activity,
        "total": show_money(owed),
    }
