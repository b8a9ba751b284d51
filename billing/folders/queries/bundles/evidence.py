"""What a bundle holds beside the month and its results: the run's invoices, and where its hourly values came from."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from django.db.models import Q, QuerySet

from billing.folders.queries.bundles.manifest import INVOICE_LINES
from billing.folders.queries.month_folder.writing import FolderWriter
from billing.intake.models import HostStatement
from billing.intake.queries.tags.stored import find_bearing, read_covers
from billing.invoices.models import Invoice, InvoiceLine
from billing.settlement.models import Run
from billing.settlement.queries.inputs import Inputs, price_series
from customers.models import Source
from customers.platform.cells import dollars, mwh
from customers.platform.sheets.blocks import Row
from customers.platform.sheets.csv_files import stream_csv
from customers.values.units import to_dollars

INVOICE_COLUMNS = (
    "invoice",
    "kind",
    "customer",
    "name",
    "issue_date",
    "due_date",
    "total",
    "corrects",
    "cancels",
    "pdf",
    "billing",
)
LINE_COLUMNS = (
    *("invoice", "invoice_kind", "customer", "month", "run", "kind", "resource", "tariff", "description", "clause"),
    *("mwh", "amount", "penalty", "previous_amount"),
)


class UsedSource(NamedTuple):
    source: Source
    values: int  # how many of the run's hourly values it gave

    @property
    def sha256(self) -> str:
        return self.source.file_sha256

    @property
    def path(self) -> str:
        return f"sources/{self.sha256[:12]}-{_file_name(self.source.name)}" if self.sha256 else ""


def _invoices(run: Run) -> QuerySet[Invoice]:
    """Its own, and any later one that a small difference rode on."""
    carrying = InvoiceLine.objects.filter(month=run.month, run=run).values("invoice")
    return Invoice.objects.filter(Q(run=run) | Q(pk__in=carrying)).order_by("sequence")


def _pdf_path(number: str) -> str:
    return f"invoices/{_file_name(number)}.pdf"


def list_pdfs(run: Run) -> dict[str, str]:
    """Each stored PDF's SHA-256, by its path in the bundle."""
    rendered = _invoices(run).filter(pdf__isnull=False).values_list("number", "pdf__sha256")
    return {_pdf_path(number): sha256 for number, sha256 in rendered}


def invoice_tables(run: Run) -> dict[str, Iterator[bytes]]:
    invoices = _invoices(run).select_related("corrects", "cancels", "pdf")
    documents = (
        [
            *(one.number, one.kind, one.customer_code, one.customer_name, one.issue_date),
            one.due_date if one.is_invoiced else None,
            to_dollars(one.total_cents),
            *(other.number if other else None for other in (one.corrects, one.cancels)),
            _pdf_path(one.number) if hasattr(one, "pdf") else None,
            one.billing,
        ]
        for one in invoices
    )
    stored = InvoiceLine.objects.filter(invoice__in=invoices).values_list(
        *("invoice__number", "invoice__kind", "invoice__customer_code", "month", "run__number", "kind"),
        *("resource_code", "tariff_code", "description", "clause"),
        *("kwh", "amount_cents", "penalty_cents", "previous_cents"),
    )
    lines = (
        [*words, mwh(kwh), *map(dollars, (cents, penalty_cents, previous_cents))]
        for *words, kwh, cents, penalty_cents, previous_cents in stored.iterator()
    )
    return {
        "invoices/invoices.csv": stream_csv(INVOICE_COLUMNS, documents),
        INVOICE_LINES: stream_csv(LINE_COLUMNS, lines),
    }


def list_sources(folder: FolderWriter, still_working: Callable[[], None]) -> list[UsedSource]:
    """The source of each value that the run froze, whatever has replaced it since."""
    covers = read_covers(folder.run.month, folder.manifest.tags_as_of)
    counts = Counter({cover.source_id: 0 for cover, _ in find_bearing(covers, range(folder.manifest.hour_count))})
    counted: set[int] = set()
    prices = [series for tariff in folder.manifest.tariffs.values() for series in price_series(tariff)]
    for customers in folder.chunks:
        resources = [resource for customer in customers for resource in customer.resources]
        inputs = Inputs(folder.manifest, resources)
        for series in [*prices, *(series for resource in resources for series in resource.series)]:
            if series.version_id and series.version_id not in counted:
                counted.add(series.version_id)
                ids, values = np.unique(inputs.hourly(series).source, return_counts=True)
                counts.update(dict(zip(ids.tolist(), values.tolist(), strict=True)))
        still_working()
    sources = Source.objects.select_related("created_by").in_bulk(list(counts))
    return [UsedSource(sources[pk], counts[pk]) for pk in sorted(sources)] + _list_statements(folder.run)


def _list_statements(run: Run) -> list[UsedSource]:
    """A host's, as sources that give no hourly value."""
    part_ids = [pk for frozen in run.manifest.host_codes for pk in frozen.part_ids]
    statements = HostStatement.objects.filter(parts__in=part_ids).distinct().select_related("created_by").order_by("pk")
    copied = ("name", "file_sha256", "reason", "created_by", "created_at")
    kinds = {True: Source.Kind.FILE, False: Source.Kind.API}
    return [
        UsedSource(Source(kind=kinds[bool(each.file_sha256)], **{name: getattr(each, name) for name in copied}), 0)
        for each in statements
    ]


def source_table(sources: list[UsedSource]) -> Iterator[bytes]:
    def row(used: UsedSource) -> Row:
        source, by = used.source, str(used.source.created_by or "")
        return source.kind, source.name, source.created_at, by, source.reason, used.values, used.path

    return stream_csv(("kind", "name", "loaded_at", "loaded_by", "reason", "hourly_values", "file"), map(row, sources))


def _file_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9._-]+", "_", text)[-100:]
