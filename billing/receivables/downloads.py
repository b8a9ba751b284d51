"""Statements and the ageing report as files."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.http import FileResponse, Http404
from django.utils import timezone
from django.utils.text import slugify

from billing.invoices.layout import show_date
from billing.invoices.printing.pdf import set_pdf
from billing.receivables.ageing import HEADINGS, Ageing
from billing.receivables.statements import Statement
from customers.activity import log
from customers.actors import Actor
from customers.roles import Right
from customers.sheets import Row, Sheet, download_sheet
from customers.units import show_money, to_dollars

TEMPLATE = Path(__file__).with_name("statement.typ")
AGEING_COLUMNS = [slugify(heading.replace("–", " to ")).replace("-", "_") for heading in HEADINGS]


def download_statement(actor: Actor, statement: Statement, extension: str) -> FileResponse:
    """As `pdf`, `csv` or `xlsx`, for staff and for the customer itself."""
    if not actor.can_see_customer(statement.customer.pk):
        raise Http404
    stem = f"statement-{slugify(statement.customer.code)}-{statement.end_date}"
    if extension == "pdf":
        content = set_pdf(TEMPLATE, describe_statement(statement), timezone.now()).content
        return FileResponse(io.BytesIO(content), as_attachment=True, filename=f"{stem}.pdf")
    rows: list[Row] = [
        (own.line_date, own.title, own.reference, own.detail, *map(to_dollars, (own.amount_cents, own.balance_cents)))
        for own in statement.lines
    ]
    if statement.start_date:
        rows.insert(0, (statement.start_date, "Brought forward", "", "", None, to_dollars(statement.opening_cents)))
    columns = ["date", "item", "reference", "detail", "amount", "balance"]
    return download_sheet(stem, extension, Sheet("Statement", columns, rows))


def export_statement(actor: Actor, statement: Statement, extension: str) -> FileResponse:
    """A download by staff, which is logged."""
    actor.require(Right.VIEW)
    response, customer = download_statement(actor, statement, extension), statement.customer
    log(actor, "statement.export", f"Exported the statement of {customer} as {extension.upper()}", subject=customer)
    return response


def export_ageing(actor: Actor, ageing: Ageing, extension: str) -> FileResponse:
    actor.require(Right.VIEW)
    rows: Iterator[Row] = (
        (row.customer.code, row.customer.name, *map(to_dollars, row.figures)) for row in ageing.rows if row.customer
    )
    sheet = Sheet("Ageing", ["customer", "name", *AGEING_COLUMNS], rows)
    response = download_sheet(f"ageing-{ageing.as_of}", extension, sheet)
    log(actor, "ageing.export", f"Exported the ageing at {ageing.as_of} as {extension.upper()}")
    return response


def describe_statement(statement: Statement) -> dict[str, Any]:
    """The finished text that the PDF's template sets."""
    customer, provider, owed = statement.customer, statement.customer.provider, statement.closing_cents
    start, end = statement.start_date, show_date(statement.end_date)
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
        "period": f"{show_date(start)} to {end}" if start else f"As of {end}",
        "provider": provider.name,
        "provider_details": "\n".join(filter(None, [provider.address, provider.phone, provider.billing_email])),
        "customer": customer.name,
        "customer_details": "\n".join(filter(None, [customer.address, f"Customer {customer.code}"])),
        "balance_label": "Credit due to you" if owed < 0 else "Balance due",
        "balance": show_money(abs(owed)),
        "standing": " ".join(f"{show_money(cents)} is {name}." for name, cents in parts.items() if cents),
        "remittance": provider.remittance if owed > 0 else "",
        "open": [
            [str(own.due_date), own.title, own.reference, show_money(own.amount_cents), show_money(own.open_cents)]
            for own in statement.open_items
        ],
        "activity": forward + activity,
        "total": show_money(owed),
    }
