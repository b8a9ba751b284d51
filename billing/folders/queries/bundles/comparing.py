"""Each difference between a bundle's figures and those that were computed again from its month."""

import csv
import filecmp
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from itertools import zip_longest
from pathlib import Path

from billing.folders.queries.bundles.manifest import INVOICE_LINES, RESULTS, Manifest
from billing.folders.queries.bundles.unpacking import DamagedBundle
from billing.folders.queries.month_folder.results import KEYS
from billing.invoices.models import Invoice, InvoiceLine

Row = dict[str, str]
# What a bundle of release 0.1.0 is taken to say in the columns that it lacks.
ADDED_COLUMNS = {"instructed_mwh": "0.000"}


def find_differences(bundle: Path, manifest: Manifest, recomputed: Path) -> Iterator[str]:
    try:
        for name, keys in KEYS.items():
            if not (bundled := bundle / RESULTS / name).exists():
                yield from _compare(name, keys, iter(()), _rows(recomputed / name))
            elif not filecmp.cmp(bundled, recomputed / name, shallow=False):
                yield from _compare(name, keys, _rows(bundled), _rows(recomputed / name))
        # A resettlement bills a difference from another run, which is not in this bundle.
        if manifest.run.supersedes is None and (bundle / INVOICE_LINES).exists():
            yield from _compare_invoices(_rows(bundle / INVOICE_LINES), manifest, _rows(recomputed / "totals.csv"))
    except (csv.Error, UnicodeDecodeError, KeyError, ArithmeticError):
        raise DamagedBundle("Its results or invoices are not in the form that bundles have.") from None


def _rows(path: Path) -> Iterator[Row]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        yield from (ADDED_COLUMNS | row for row in csv.DictReader(file, restval="", restkey="extra cells"))


def _compare(name: str, keys: tuple[str, ...], bundled: Iterator[Row], recomputed: Iterator[Row]) -> Iterator[str]:
    """The files are read side by side, so only rows that are out of step are held in memory."""
    unpaired: tuple[dict[str, Row], dict[str, Row]] = ({}, {})
    for pair in zip_longest(bundled, recomputed):
        for side, row in enumerate(pair if pair[0] != pair[1] else ()):
            if row is None:
                continue
            place = ", ".join([name, *(row[key] for key in keys)])
            if place in unpaired[side]:
                yield f"{place}: the bundle has this row twice."
            unpaired[side][place] = row
            if place in unpaired[1 - side]:
                yield from _compare_row(place, unpaired[0].pop(place), unpaired[1].pop(place))
    for place, row in unpaired[0].items():
        # A customer with nothing to settle may have a row of zeros, or none.
        if not all(_same(str(text), "0") for column, text in row.items() if column not in keys):
            yield f"{place}: this row is in the bundle, but was not recomputed."
    yield from (f"{place}: this row was recomputed, but is not in the bundle." for place in unpaired[1])


def _compare_row(place: str, bundled: Row, recomputed: Row) -> Iterator[str]:
    for column, text in recomputed.items():
        if not _same(bundled[column], text):
            yield f"{place}, {column}: {bundled[column] or 'blank'} in the bundle, {text or 'blank'} recomputed."


def _same(one: str, other: str) -> bool:
    try:
        return one == other or Decimal(one) == Decimal(other)
    except InvalidOperation:
        return False


def _compare_invoices(lines: Iterator[Row], manifest: Manifest, totals: Iterator[Row]) -> Iterator[str]:
    billed: dict[tuple[str, str], Decimal] = {}
    for line in lines:
        of_this_run = (line["month"], line["run"]) == (manifest.run.month, str(manifest.run.number))
        if of_this_run and line["invoice_kind"] == Invoice.Kind.MONTHLY and line["kind"] in InvoiceLine.OF_THE_MONTH:
            key = line["invoice"], line["customer"]
            billed[key] = billed.get(key, Decimal(0)) + Decimal(line["amount"])
    due = {row["customer"]: row["total"] for row in totals}
    for (invoice, customer), amount in billed.items():
        if amount != Decimal(total := due.get(customer, "0.00")):
            yield f"Invoice {invoice}, {customer}: {amount} billed for the month, {total} recomputed."
