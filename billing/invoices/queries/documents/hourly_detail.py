"""The hours behind a document. Its `amount` column adds up to the document's total."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain, groupby
from operator import attrgetter

from billing.invoices.models import Charge, Invoice, InvoiceLine
from billing.invoices.queries.pending import billed_run_id
from billing.settlement.models import Draft, Line, Run
from billing.settlement.models.line_kinds import LineKind
from billing.settlement.queries.explaining.detail import DETAIL_HEADINGS, DetailRow, detail_rows
from billing.settlement.queries.explaining.intervals import INTERVAL_HEADINGS, IntervalDetail, settles_by_interval
from billing.settlement.queries.explaining.meters import METER_HEADINGS, NO_METER, MeterDetail
from customers.platform.sheets import Row, Sheet

HEADINGS = ("service_month", "run", "entry", *DETAIL_HEADINGS, "description", *METER_HEADINGS)
HOURLY_KINDS = [kind for kind in LineKind if kind.treatment.by_hour]
# For each month, the run that was billed before, and the one that is billed here.
Months = Sequence[tuple[Run | None, Run]]
# A line that has no hours: its month and run, itself, and its resource's and tariff's codes.
OtherLine = tuple[str | None, Run | None, InvoiceLine | Line, str, str]
_SUMMED = (
    *("scheduled_kwh", "actual_kwh", "return_kwh", "deviation_kwh", "kwh"),
    *("amount_cents", "penalty_cents", "banked_kwh"),
)


def has_hourly_detail(invoice: Invoice) -> bool:
    return invoice.kind in (Invoice.Kind.MONTHLY, Invoice.Kind.RESETTLEMENT)


def detail_sheet(invoice: Invoice) -> Sheet:
    """A first bill has every hour. A difference has the hours that changed, each reversed and billed anew."""
    lines = invoice.lines.exclude(kind__in=HOURLY_KINDS).select_related("run")
    others = [(line.month, line.run, line, line.resource_code, line.tariff_code) for line in lines]
    return _sheet(invoice.number, invoice.customer_id, list(_list_months(invoice)), others, "billed")


def preliminary_sheet(draft: Draft) -> Sheet:
    """The same for a run that is not issued."""
    run = draft.run
    lines = (
        run.lines.filter(customer=draft.customer_id).exclude(kind__in=HOURLY_KINDS).select_related("resource", "tariff")
    )
    others = [
        (run.month, run, line, getattr(line.resource, "code", ""), getattr(line.tariff, "code", "")) for line in lines
    ]
    return _sheet("Preliminary", draft.customer_id, [(None, run)], others, "preliminary")


def _sheet(name: str, customer_id: int, months: Months, others: Sequence[OtherLine], entry: str) -> Sheet:
    by_interval = any(settles_by_interval(run, customer_id) for pair in months for run in pair if run)
    rows = chain(_hourly_rows(customer_id, months, entry, by_interval), _other_rows(others, entry, by_interval))
    return Sheet(name, HEADINGS + INTERVAL_HEADINGS * by_interval, rows)


def _list_months(invoice: Invoice) -> Iterator[tuple[Run | None, Run]]:
    charges = list(Charge.objects.filter(billed__invoice=invoice.first_issue).order_by("-month", "pk"))
    runs = Run.objects.in_bulk({charge.run_id for charge in charges})
    for _, group in groupby(charges, attrgetter("month")):
        earlier_id = billed_run_id(own := list(group), runs)
        yield Run.objects.get(pk=earlier_id) if earlier_id else None, runs[own[-1].run_id]


def _hourly_rows(customer_id: int, months: Months, first_entry: str, by_interval: bool) -> Iterator[Row]:
    for earlier, run in months:
        if earlier:
            entries = _changes(earlier, run, customer_id)
        else:
            entries = ((run, first_entry, hour) for hour in _hours(run, customer_id))
        meters = cache(partial(MeterDetail, customer_id=customer_id))
        intervals = cache(partial(IntervalDetail, customer_id=customer_id))
        for source, entry, hour in entries:
            sign = -1 if entry == "reversed" else 1
            for row, cells in meters(source).add_to(hour, sign):
                added = intervals(source).cells(row, sign) if by_interval else ()
                yield (run.month, source.number, entry, *row.cells(), "", *cells, *added)


def _other_rows(others: Sequence[OtherLine], entry: str, by_interval: bool) -> Iterator[Row]:
    blanks = NO_METER + [None] * len(INTERVAL_HEADINGS) * by_interval
    for month, run, line, resource, tariff in others:
        copied = ("direction", "settle", "kwh", "amount_cents", "clause")
        row = DetailRow(0, "", "", "", line.kind, resource, tariff)
        row = replace(row, **{name: getattr(line, name) for name in copied})
        yield (month, run.number if run else None, entry, *row.cells(), line.description, *blanks)


def _changes(old: Run, new: Run, customer_id: int) -> Iterator[tuple[Run, str, tuple[DetailRow, ...]]]:
    # Reading each run twice keeps only a digest of each hour in memory.
    before, after = ({_digest(hour) for hour in _hours(run, customer_id)} for run in (old, new))
    for hour in _hours(old, customer_id):
        if _digest(hour) not in after:
            yield old, "reversed", tuple(map(_reversed, hour))
    for hour in _hours(new, customer_id):
        if _digest(hour) not in before:
            yield new, "billed", hour


def _hours(run: Run, customer_id: int) -> Iterator[tuple[DetailRow, ...]]:
    return (tuple(rows) for _, rows in groupby(detail_rows(run, customer_id), _hour_of))


def _hour_of(row: DetailRow) -> tuple[object, ...]:
    """A share of a host's sum stands alone."""
    return row.resource, row.position, (row.item, row.events) if row.item.startswith("host:") else None


def _reversed(row: DetailRow) -> DetailRow:
    return replace(row, **{name: -value for name in _SUMMED if (value := getattr(row, name))})


def _digest(hour: tuple[DetailRow, ...]) -> bytes:
    return hashlib.sha256(repr(hour).encode()).digest()
