"""What `invoices/document.html` needs, for staff and for the portal."""

from typing import Any

from django.http import QueryDict

from billing.invoices.models import Invoice
from billing.invoices.queries.documents.layout import lay_out
from billing.invoices.queries.documents.terms import Terms
from customers.web.paging import page_of


def page_document(query: QueryDict, invoice: Invoice, terms: Terms) -> dict[str, Any]:
    lines_page = page_of(query, range(invoice.lines.count()))
    layout = lay_out(invoice, terms, slice(max(lines_page.start_index() - 1, 0), lines_page.end_index()))
    return {
        "layout": layout,
        "lines_page": lines_page,
        "accounts_page": page_of(query, layout.accounts, name="accounts"),
    }
