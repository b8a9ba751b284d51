"""Every kind of export, by the name that it is stored under."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from billing.audit.queries.exports import activity, documents, energy, hours, journal, market, money
from billing.audit.queries.exports.scope import Scope
from customers.platform.sheets.blocks import Block, Row


class Kind(NamedTuple):
    title: str
    holds: str
    columns: Sequence[str]
    rows: Callable[[Scope], Iterator[Row | Block]]


KINDS = {
    "invoices": Kind("Invoices", "Every numbered document", documents.INVOICE_COLUMNS, documents.invoice_rows),
    "lines": Kind("Invoice lines", "Each line, with its clause", documents.LINE_COLUMNS, documents.line_rows),
    "journal": Kind("General-ledger journal", "Debits and credits", journal.JOURNAL_COLUMNS, journal.journal_rows),
    "payments": Kind("Payments", "With write-offs and openings", money.PAYMENT_COLUMNS, money.payment_rows),
    "hourly-inputs": Kind("Hourly inputs", "Schedules, meters and prices", hours.INPUT_COLUMNS, hours.input_rows),
    "hourly-results": Kind("Hourly results", "Each hour's bands and amounts", hours.RESULT_COLUMNS, hours.result_rows),
    "intervals": Kind("Intervals", "Each 5 minutes' power and prices", market.INTERVAL_COLUMNS, market.interval_rows),
    "host-charges": Kind("Host charges", "Each share of each charge code", market.HOST_COLUMNS, market.host_rows),
    "pool": Kind("Penalty pool", "Hourly penalties and credits", hours.POOL_COLUMNS, hours.pool_rows),
    "events": Kind("Events", "Directives, spills and the rest", energy.EVENT_COLUMNS, energy.event_rows),
    "energy-accounts": Kind("Energy accounts", "Each month's balances", energy.ACCOUNT_COLUMNS, energy.account_rows),
    "energy-ledger": Kind("Energy ledger", "Each entry in those accounts", energy.LEDGER_COLUMNS, energy.ledger_rows),
    "disputes": Kind("Disputes", "With escrow and outcomes", money.DISPUTE_COLUMNS, money.dispute_rows),
    "log": Kind("Activity log", "With its hash chain", activity.LOG_COLUMNS, activity.log_rows),
}
OF_DOCUMENTS = ("invoices", "lines")
