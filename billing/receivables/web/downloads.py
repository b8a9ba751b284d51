"""Statements and the ageing report as files."""

import io
from collections.abc import Iterator

from django.http import FileResponse, Http404
from django.utils import timezone
from django.utils.text import slugify

from billing.invoices.queries.printing.pdf import set_pdf
from billing.receivables.queries.ageing import HEADINGS, Ageing
from billing.receivables.queries.printing import TEMPLATE, describe_statement
from billing.receivables.queries.statements import Statement
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.platform.activity import log
from customers.platform.sheets.blocks import Row, Sheet
from customers.platform.sheets.downloads import download_sheet
from customers.values.units import to_dollars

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
