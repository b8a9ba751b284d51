"""The hours behind a document. Its `amount` column adds up to the document's total."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby, pairwise
from operator import attrgetter

import numpy as np

from billing.invoices.models import Charge, Invoice, InvoiceLine
from billing.invoices.queries.pending import billed_run_id
from billing.settlement.models import Draft, Line, Run
from billing.settlement.models.line_kinds import LineKind
from billing.settlement.queries.explaining.detail import DETAIL_HEADINGS, INPUTS, Detail, read_detail
from billing.settlement.queries.explaining.intervals import INTERVAL_HEADINGS, IntervalDetail, settles_by_interval
from billing.settlement.queries.explaining.meters import METER_HEADINGS, MeterDetail
from customers.platform.sheets.blocks import Block, Cell, Sheet
from customers.platform.sheets.csv_files import spell_block
from customers.values.units import Ints, to_dollars, to_mwh

HEADINGS = ("service_month", "run", "entry", *DETAIL_HEADINGS, "description", *METER_HEADINGS)
HOURLY_KINDS = [kind for kind in LineKind if kind.treatment.by_hour]
# For each month, the run that was billed before, and the one that is billed here.
Months = Sequence[tuple[Run | None, Run]]
# A line that has no hours: its month and run, itself, and its resource's and tariff's codes.
OtherLine = tuple[str | None, Run | None, InvoiceLine | Line, str, str]
_SUMMED = (*(f"{name}_mwh" for name in INPUTS), "portion_mwh", "amount", "penalty", "banked_mwh")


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
    rows = chain(_hourly_rows(customer_id, months, entry, by_interval), [_other_rows(others, entry)])
    return Sheet(name, HEADINGS + INTERVAL_HEADINGS * by_interval, rows)


def _list_months(invoice: Invoice) -> Iterator[tuple[Run | None, Run]]:
    charges = list(Charge.objects.filter(billed__invoice=invoice.first_issue).order_by("-month", "pk"))
    runs = Run.objects.in_bulk({charge.run_id for charge in charges})
    for _, group in groupby(charges, attrgetter("month")):
        earlier_id = billed_run_id(own := list(group), runs)
        yield Run.objects.get(pk=earlier_id) if earlier_id else None, runs[own[-1].run_id]


def _hourly_rows(customer_id: int, months: Months, first_entry: str, by_interval: bool) -> Iterator[Block]:
    for earlier, run in months:
        entries = (
            _changes(earlier, run, customer_id) if earlier else [(run, first_entry, read_detail(run, customer_id))]
        )
        for source, entry, details in entries:
            sign, meters = -1 if entry == "reversed" else 1, MeterDetail(source, customer_id)
            intervals = IntervalDetail(source, customer_id) if by_interval else None
            for detail in details:
                block = meters.add_to(intervals.add_to(detail, sign) if intervals else detail, sign)
                signed = block.negating(_SUMMED) if sign < 0 else block
                yield signed.adding(service_month=run.month, run=source.number, entry=entry)


def _other_rows(others: Sequence[OtherLine], entry: str) -> Block:
    rows: list[dict[str, Cell]] = [
        {
            **{"service_month": month, "run": run.number if run else None, "entry": entry},
            **{"resource": resource, "tariff": tariff, "item": line.kind, "direction": line.direction},
            **{"settled": line.settle, "portion_mwh": None if line.kwh is None else to_mwh(line.kwh)},
            **{"amount": to_dollars(line.amount_cents), "penalty": to_dollars(0)},
            **{"clause": line.clause, "description": line.description},
        }
        for month, run, line, resource, tariff in others
    ]
    return Block.of(rows)


def _changes(old: Run, new: Run, customer_id: int) -> Iterator[tuple[Run, str, Iterator[Detail]]]:
    """Reading each run twice keeps only a hash of each hour in memory."""
    for run, entry, other in ((old, "reversed", new), (new, "billed", old)):
        known: dict[int | None, list[Ints]] = defaultdict(list)
        for detail in read_detail(other, customer_id):
            known[_resource_of(detail)].append(_hash_hours(detail))
        yield run, entry, _unknown_hours(read_detail(run, customer_id), known)


def _unknown_hours(details: Iterable[Detail], known: dict[int | None, list[Ints]]) -> Iterator[Detail]:
    for detail in details:
        hashes = _hash_hours(detail)
        is_new = ~np.isin(hashes, np.concatenate([hashes[:0], *known[_resource_of(detail)]]))
        if is_new.any():
            yield detail.take(np.flatnonzero(is_new[np.cumsum(detail.opens_hour) - 1]))


def _resource_of(detail: Detail) -> int | None:
    return detail.service.result.resource_id if detail.service else None


def _hash_hours(detail: Detail) -> Ints:
    """Of all that each hour's rows say. No stored text holds a NUL."""
    rows = spell_block(DETAIL_HEADINGS, detail.block, "\0").split("\0")
    edges = [*np.flatnonzero(detail.opens_hour).tolist(), detail.block.count]
    return np.array([hash(tuple(rows[start:stop])) for start, stop in pairwise(edges)], np.int64)
