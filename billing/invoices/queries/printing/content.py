"""A document as the finished text that the PDF's template sets. The template does no arithmetic."""

from typing import Any

from billing.invoices.models import Invoice, InvoiceLine
from billing.invoices.queries.documents.layout import Layout, Section
from billing.invoices.queries.printing.parts import pack_parts, split_rows
from customers.values.dates import show_long_day
from customers.values.units import show_money, show_mwh


def describe_document(layout: Layout) -> list[dict[str, Any]]:
    """In the parts that it is set in."""
    heading, accounts = _heading(layout), _accounts(layout)
    blocks = [block for section in layout.sections for block in _section(section)]
    blocks += [accounts | {"rows": rows} for rows in split_rows(accounts["rows"])]
    return [
        heading
        | {
            "sections": [block for block in part if "groups" in block],
            "accounts": [block for block in part if "rows" in block],
        }
        for part in pack_parts(blocks, _count_rows)
    ]


def _count_rows(block: dict[str, Any]) -> int:
    """Of a section, a group with its title and subtotal, or the energy accounts."""
    return sum(map(_count_rows, block["groups"])) if "groups" in block else len(block["rows"]) + 2


def _heading(layout: Layout) -> dict[str, Any]:
    invoice, terms = layout.invoice, layout.terms
    return {
        "title": invoice.title,
        "number": invoice.number,
        "color": invoice.brand_color,
        "provider": {
            "name": invoice.provider_name,
            "details": "\n".join(
                filter(None, [invoice.provider_address, invoice.provider_phone, invoice.provider_email])
            ),
        },
        "addressee": layout.addressee,
        "customer": {"name": invoice.customer_name, "details": invoice.customer_address},
        "facts": _facts(layout),
        "total_label": terms.label,
        "headline": show_money(terms.cents),
        "total": show_money(invoice.total_cents),
        "deductions": [(words, show_money(cents)) for words, cents in terms.deductions],
        "left": show_money(layout.left_cents),
        "terms": terms.words,
        "remittance": invoice.remittance if terms.asks_payment else "",
        "summary": [(title, show_money(cents)) for title, cents in layout.summary],
        "notices": layout.notices,
        "estimates": layout.estimates_notice,
        "is_empty": not layout.sections,
        "key": layout.key_to_lines,
    }


def _facts(layout: Layout) -> list[tuple[str, str]]:
    invoice = layout.invoice
    facts = [
        ("Customer", invoice.customer_code),
        ("Service month", invoice.month.label if invoice.month else ""),
        ("Issued", show_long_day(invoice.issue_date)),
        ("Due", show_long_day(invoice.due_date) if layout.shows_due_date else ""),
        ("Corrects", invoice.corrects.number if invoice.corrects and invoice.kind == Invoice.Kind.RESETTLEMENT else ""),
        ("Cancels", invoice.cancels.number if invoice.cancels else ""),
        ("Replaces", invoice.replaces.number if invoice.replaces else ""),
    ]
    return [(name, value) for name, value in facts if value]


def _section(section: Section) -> list[dict[str, Any]]:
    """As one table, or as several that continue it."""
    figures = ["MWh change", "Before", "Now", "Difference"] if section.is_difference else ["Hours", "MWh", "Amount"]
    has_subtotals = len(section.groups) > 1
    groups = [
        {
            "title": group.title,
            "tariff": section.name_tariff(group.tariff_code),
            "rows": [_row(line, section.is_difference) for line in lines],
            "total": show_money(group.total_cents)
            if has_subtotals and lines[-1] is group.lines[-1] and len(group.lines) > 1
            else "",
        }
        for group in section.groups
        for lines in split_rows(group.lines)
    ]
    parts = pack_parts(groups, _count_rows)
    return [
        {
            "title": section.title if part is parts[0] else f"{section.title}, continued",
            "run": f"Settlement run {section.run.number}" if section.run else "",
            "headings": ["Description", "Tariff clause", *figures],
            "groups": part,
            "total": show_money(section.total_cents) if part is parts[-1] else "",
        }
        for part in parts
    ]


def _row(line: InvoiceLine, is_difference: bool) -> list[str]:
    mwh = "" if line.kwh is None else show_mwh(line.kwh)
    if is_difference:
        figures = [mwh, show_money(line.previous_cents or 0), show_money(line.revised_cents or 0)]
    else:
        figures = ["" if line.hour_count is None else str(line.hour_count), mwh]
    return [line.words, line.clause, *figures, show_money(line.amount_cents)]


def _accounts(layout: Layout) -> dict[str, Any]:
    columns = {
        "opening_kwh": "Opening",
        **({"prior_period_kwh": "Of which prior-period"} if layout.has_prior_period else {}),
        "movement_kwh": "Movement",
        "cashed_out_kwh": "Cashed out",
        "closing_kwh": "Closing",
    }
    return {
        "headings": ["Resource", "Class", *columns.values()],
        "rows": [
            [own["resource"], own["peak_class"], *(show_mwh(own[name]) for name in columns)] for own in layout.accounts
        ],
    }
