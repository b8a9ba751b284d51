"""The report of energy bought and sold."""

from dataclasses import dataclass
from typing import Any

from django import forms
from django.http import HttpResponse, QueryDict
from django.http.response import HttpResponseBase

from billing.audit.queries.books.journal import Journal
from billing.audit.queries.trade.figures import Figures
from billing.audit.queries.trade.periods import list_periods
from billing.audit.queries.trade.report import (
    INTERNAL,
    OUTSIDE,
    Basis,
    TradeReport,
    TradeRow,
    build_report,
    total_by_tariff,
)
from billing.audit.queries.trade.sheet import trade_sheet
from customers.access.actors import ProviderRequest
from customers.models import Provider
from customers.platform.activity import log
from customers.platform.sheets.downloads import download_sheet
from customers.web.forms.base import PageForm
from customers.web.paging import page_of, read_choice, read_text
from customers.web.staff import POST, READ, staff_page, staff_view

TABS = {"outside": OUTSIDE, "internal": INTERNAL}


class TradeFilter(PageForm):
    period = forms.ChoiceField(error_messages={"invalid_choice": "Choose a quarter or a year from the list."})
    basis = forms.ChoiceField(
        label="Counted by",
        choices=Basis.choices,
        error_messages={"invalid_choice": "Choose date of issue or service month."},
    )

    def __init__(self, query: QueryDict, provider: Provider) -> None:
        periods, latest = list_periods(provider)
        super().__init__({"period": query.get("period") or str(latest), "basis": query.get("basis") or Basis.ISSUE})
        self.provider, self.periods = provider, {str(period): period for period in periods}
        self.fields["period"].choices = [(str(one), one.label) for one in periods]  # type: ignore[attr-defined]

    def build(self) -> TradeReport | None:
        if not self.is_valid():
            return None
        return build_report(self.provider, self.periods[self.cleaned_data["period"]], Basis(self.cleaned_data["basis"]))


@dataclass
class Total:
    """A column of the summary."""

    heading: str
    figures: Figures
    document_cents: int

    @property
    def unexplained_cents(self) -> int:
        return self.figures.billed_cents - self.document_cents


@staff_view(methods=READ)
def show_trade(request: ProviderRequest) -> HttpResponse:
    return _page(request, TradeFilter(request.GET, request.actor.provider))


@staff_view(methods=POST)
def download_trade(request: ProviderRequest, extension: str) -> HttpResponseBase:
    """The tab's rows, whatever is searched for. So no column adds internal amounts to outside ones."""
    form = TradeFilter(request.GET, request.actor.provider)
    if not (report := form.build()):
        return _page(request, form)
    tab = read_choice(request.GET, "show", TABS)
    stem = f"bought-and-sold-{report.period}-by-{report.basis.label.lower()}-{tab}"
    response = download_sheet(stem, extension, trade_sheet(report, report.rows_of(TABS[tab])))
    what = f"energy bought and sold in {report.period}, by {report.basis.label.lower()}, for {tab} customers"
    log(request.actor, "trade.export", f"Exported {what}, as {extension.upper()}")
    return response


def _page(request: ProviderRequest, form: TradeFilter) -> HttpResponse:
    context = _describe(request.GET, report) if (report := form.build()) else {}
    return staff_page(request, "audit/trade.html", "Bought and sold", form=form, **context)


def _describe(query: QueryDict, report: TradeReport) -> dict[str, Any]:
    tab, search = read_choice(query, "show", TABS), read_text(query)
    billings, rows = TABS[tab], report.rows_of(TABS[tab])
    counts = {name: len({row.customer for row in report.rows_of(own)}) for name, own in TABS.items()}
    present = [billing for billing in billings if report.rows_of([billing])]
    columns = [(billing.label, [billing]) for billing in present] if len(present) > 1 else []
    totals = [
        Total(heading, report.total_of(own), report.documents_of(own))
        for heading, own in (*columns, (f"All {tab} customers", billings))
    ]
    found = [row for row in rows if _is_listed(row, search)]
    ties_fed = report.basis == Basis.ISSUE and "fed" in present
    unposted = Journal().unposted_fed_cents(*report.period.dates) if ties_fed else []
    return {
        "report": report,
        "tab": tab,
        "tabs": [(name, f"{name.capitalize()} customers", count) for name, count in counts.items()],
        "has_tabs": counts["internal"] or tab == "internal",
        "has_rows": bool(rows or totals[-1].document_cents),
        "unposted_count": len(unposted),
        "unposted_cents": sum(unposted),
        "totals": totals,
        "total": totals[-1].figures,
        "is_unexplained": any(total.unexplained_cents for total in totals),
        "by_tariff": [(tariff, figures) for tariff, figures in total_by_tariff(rows) if figures.has_lines],
        "search": search,
        "page": page_of(query, found),
        "found_total": Figures.total(row.figures for row in found),
    }


def _is_listed(row: TradeRow, search: str) -> bool:
    names = row.customer.code, row.customer.name
    return row.figures.has_lines and any(search.casefold() in name.casefold() for name in names)
