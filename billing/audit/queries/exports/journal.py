"""The general-ledger journal: one balanced entry for each document, payment, write-off and movement of escrow."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

from django.db.models import Sum

from billing.audit.queries.accounts import read_accounts
from billing.audit.queries.batches import in_batches
from billing.audit.queries.exports.scope import Scope
from billing.disputes.models import EscrowEntry
from billing.invoices.models import Invoice, InvoiceLine
from billing.receivables.queries.balances import ENTRY_MODELS
from billing.settlement.models.line_kinds import TREATMENTS
from customers.errors import Refused
from customers.platform.cells import name
from customers.platform.sheets import Row
from customers.values.months import Month
from customers.values.units import show_money, to_dollars

JOURNAL_COLUMNS = (
    *("date", "entry", "account", "account_name", "debit", "credit", "customer", "description"),
    *("service_month", "reference"),
)
# The purposes in billing.audit.queries.accounts that take the other side of the receivable.
ENTRY_PURPOSES = {"opening": "opening", "payment": "cash", "write_off": "write_off"}

# An account's purpose, and the service month if there is one.
Posting = tuple[str, str | None]


class JournalEntry(NamedTuple):
    entry_date: date
    name: str
    customer: str
    description: str
    reference: str
    debit_cents: Mapping[Posting, int]  # a credit is negative


def journal_rows(scope: Scope) -> Iterator[Row]:
    accounts = read_accounts()
    for month in scope.months():
        entries = chain(_documents(scope, month), _account_entries(scope, month), _escrow(scope, month))
        for entry in sorted(entries, key=attrgetter("entry_date")):
            if out_cents := sum(entry.debit_cents.values()):
                raise Refused(f"{entry.name} is {show_money(abs(out_cents))} out of balance. Verify the records.")
            for (purpose, service_month), cents in entry.debit_cents.items():
                if cents:
                    sides = to_dollars(max(cents, 0)), to_dollars(max(-cents, 0))
                    about = entry.customer, entry.description, service_month, entry.reference
                    yield (entry.entry_date, entry.name, *accounts[purpose], *sides, *about)


def _documents(scope: Scope, month: Month) -> Iterator[JournalEntry]:
    invoices = scope.own(Invoice.objects.filter(issue_date__range=(month.first_date, month.last_date)))
    invoices = invoices.defer("energy_accounts").prefetch_related("corrects", "cancels", "replaces")
    for batch in in_batches(invoices, 500, by="sequence"):
        postings: dict[int, Counter[Posting]] = defaultdict(Counter)
        lines = InvoiceLine.objects.filter(invoice__in=batch).order_by("month", "kind")
        sums = lines.values_list("invoice", "month", "kind").annotate(Sum("amount_cents"), Sum("penalty_cents"))
        for pk, service_month, kind, cents, penalty_cents in sums:
            postings[pk][TREATMENTS[kind].account, service_month] -= cents - penalty_cents
            postings[pk]["penalty", service_month] -= penalty_cents
        for row in batch:
            earlier = row.cancels or row.replaces or row.corrects
            debit_cents = {("receivable", row.month): row.total_cents, **postings[row.pk]}
            yield JournalEntry(row.issue_date, row.number, row.customer_code, row.title, name(earlier), debit_cents)


def _account_entries(scope: Scope, month: Month) -> Iterator[JournalEntry]:
    for kind, model in ENTRY_MODELS.items():
        entries = scope.own(model.objects.filter(entry_date__range=(month.first_date, month.last_date)))
        for row in entries.select_related("customer").order_by("pk"):
            cents: dict[Posting, int] = {("receivable", None): row.balance_cents}
            cents[ENTRY_PURPOSES[kind], None] = -row.balance_cents
            yield JournalEntry(row.entry_date, str(row.key), row.customer.code, row.title, row.reference, cents)


def _escrow(scope: Scope, month: Month) -> Iterator[JournalEntry]:
    """Escrow moves no receivable. What is released to the provider comes in as a payment of its own."""
    entries = EscrowEntry.objects.filter(entry_date__range=(month.first_date, month.last_date))
    for row in scope.own(entries, "dispute__customer").select_related("dispute__customer"):
        cents: dict[Posting, int] = {("escrow_cash", None): row.amount_cents, ("escrow_owed", None): -row.amount_cents}
        title = f"{row.dispute}: {row.get_kind_display().lower()}"
        yield JournalEntry(row.entry_date, f"escrow-{row.pk}", row.dispute.customer.code, title, row.reference, cents)
