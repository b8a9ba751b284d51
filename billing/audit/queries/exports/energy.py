"""Energy accounts, their ledger, and events."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta

from billing.audit.queries.exports.hours import RUN_COLUMNS
from billing.audit.queries.exports.scope import Scope
from billing.settlement.models import AccountEntry, Event
from billing.settlement.queries.events.requests import describe_asked
from customers.models.dates import overlaps
from customers.platform.cells import email, mwh, name
from customers.platform.sheets.blocks import Row
from customers.values.units import RATE_PERCENT_PLACES, from_units, to_dollars, to_price
from tariffs.models import Agreement

ACCOUNT_COLUMNS = (
    *(*RUN_COLUMNS, "customer", "resource", "tariff", "class", "opening_mwh", "banked_mwh", "return_mwh"),
    *("cashed_out_mwh", "closing_mwh", "price", "percent", "amount"),
)
LEDGER_COLUMNS = (
    *("customer", "resource", "class", "kind", "mwh", "counts_from_month", "service_month", "run"),
    *("reason", "posted_by", "posted_at"),
)
EVENT_COLUMNS = (
    *("id", "kind", "status", "resource", "starts_at", "ends_at", "hourly_mwh", "authority", "reason"),
    *("requested_by", "decision_note", "customer", "first_asked"),
)


def account_rows(scope: Scope) -> Iterator[Row]:
    for run, status in scope.runs():
        for row in scope.walk(scope.own(run.accounts.select_related("customer", "resource", "tariff"))):
            yield (
                *(run.month, run.number, status, row.customer.code, row.resource.code, row.tariff.code, row.peak_class),
                *map(mwh, (row.opening_kwh, row.banked_kwh, row.return_kwh, row.cashed_out_kwh, row.closing_kwh)),
                None if row.price is None else to_price(row.price),
                None if row.percent_bp is None else from_units(row.percent_bp, RATE_PERCENT_PLACES),
                to_dollars(row.amount_cents),
            )


def ledger_rows(scope: Scope) -> Iterator[Row]:
    entries = AccountEntry.objects.filter(counts_from_month__range=(scope.first_month, scope.last_month))
    entries = entries.select_related("account__customer", "account__resource", "posted_by").prefetch_related("run")
    for row in scope.walk(scope.own(entries, "account__customer")):
        account, run = row.account, (row.run.month, row.run.number) if row.run else (None, None)
        yield (
            *(account.customer.code, account.resource.code, account.peak_class, row.kind, mwh(row.kwh)),
            *(row.counts_from_month, *run, row.reason, email(row.posted_by), scope.local(row.posted_at)),
        )


def event_rows(scope: Scope) -> Iterator[Row]:
    """A customer gets the provider's own events, and those of a resource while it held it, but never another's own."""
    held = defaultdict(list)
    if scope.customer_id:
        for agreement in scope.own(Agreement.objects.filter(overlaps(*scope.dates))):
            held[agreement.resource_id].append((agreement.start_date, agreement.end_date or date.max))
    events = Event.objects.filter(starts_at__lt=scope.ends_at, ends_at__gt=scope.starts_at)
    for row in scope.walk(events.select_related("resource", "customer", "requested_by")):
        if scope.customer_id and row.customer_id:
            if row.customer_id != scope.customer_id:
                continue
        elif scope.customer_id and row.resource_id:
            first, last = map(scope.provider.local_date, (row.starts_at, row.ends_at - timedelta.resolution))
            if not any(start <= last and first <= end for start, end in held[row.resource_id]):
                continue
        yield (
            *(row.pk, row.kind, row.status, name(row.resource), scope.local(row.starts_at), scope.local(row.ends_at)),
            *(mwh(row.hourly_kwh), row.authority, row.reason, email(row.requested_by), row.decision_note),
            *(name(row.customer), describe_asked(scope.provider, row)),
        )
