"""A document as the finished text that the PDF's template sets. The template does no arithmetic."""

from typing import Any

from billing.invoices.models import Invoice, InvoiceLine
from billing.invoices.queries.documents.layout import Layout, Section
from customers.values.dates import show_long_day
from customers.values.units import show_money, show_mwh


def describe_document(layout: Layout) -> dict[str, Any]:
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
        "sections": [_section(section) for section in layout.sections],
        "key": layout.key_to_lines,
        "accounts": _accounts(layout),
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


def _section(section: Section) -> dict[str, Any]:
    figures = ["MWh change", "Before", "Now", "Difference"] if section.is_difference else ["Hours", "MWh", "Amount"]
    return {
        "title": section.title,
        "run": f"Settlement run {section.run.number}" if section.run else "",
        "headings": ["Description", "Tariff clause", *figures],
        "groups": [
            {
                "title": group.title,
                "tariff": group.tariff_code,
                "rows": [_row(line, section.is_difference) for line in group.lines],
                "total": show_money(group.total_cents),
            }
            for group in section.groups
        ],
        "total": show_money(section.total_cents),
    }


def _row(line: InvoiceLine, is_difference: bool) -> list[str]:
    mwh = "" if line.kwh is None else show_mwh(line.kwh)
    if is_difference:
        figures = [mwh, show_money(line.previous_cents or 0), show_money(line.revised_cents or 0)]
    else:
        figures = ["" if line.hour_count is None else str(line.hour_count), mwh]
    return [line.description, line.clause, *figures, show_money(line.amount_cents)]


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
