"""The report's rows as a CSV or XLSX file holds them."""

from collections.abc import Iterable

from billing.audit.queries.trade.report import TradeReport, TradeRow
from customers.platform.cells import name
from customers.platform.sheets.blocks import Row, Sheet
from customers.values.units import to_dollars, to_mwh

# Each column's figure.
FIGURES = {
    "sold_mwh": "sold_kwh",
    "sold": "sold_cents",
    "bought_mwh": "bought_kwh",
    "bought": "bought_cents",
    "penalties_collected": "penalty_cents",
    "penalties_credited": "credited_cents",
    "other": "other_cents",
    "net": "net_cents",
    "billed_elsewhere": "elsewhere_cents",
    "not_yet_billed": "waiting_cents",
    "cash_out_sold_mwh": "cash_out_sold_kwh",
    "cash_out_sold": "cash_out_sold_cents",
    "cash_out_bought_mwh": "cash_out_bought_kwh",
    "cash_out_bought": "cash_out_bought_cents",
    "supplied_in_kind_mwh": "supplied_in_kind_kwh",
    "received_in_kind_mwh": "received_in_kind_kwh",
    "received_unpaid_mwh": "unpaid_kwh",
}
COLUMNS = ("period", "counted_by", "customer", "customer_name", "tariff", *FIGURES, "billing")


def trade_sheet(report: TradeReport, rows: Iterable[TradeRow]) -> Sheet:
    return Sheet("Bought and sold", COLUMNS, (_cells(report, row) for row in rows))


def _cells(report: TradeReport, row: TradeRow) -> Row:
    about = [str(report.period), report.basis.label.lower(), row.customer.code, row.customer.name, name(row.tariff)]
    figures = [(to_mwh if one.endswith("_kwh") else to_dollars)(getattr(row.figures, one)) for one in FIGURES.values()]
    return [*about, *figures, row.billing.value]
