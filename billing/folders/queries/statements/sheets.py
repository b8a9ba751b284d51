"""A check's differences as a CSV file, and all that it found as a workbook."""

from collections.abc import Callable, Iterator
from itertools import repeat
from typing import IO

from billing.folders.queries.month_folder.files import Lines, code_cell, decimals, join_rows
from billing.folders.queries.statements.causes import CAUSES
from billing.folders.queries.statements.checking import WORKED_HOURS, Checked, rank_hours
from billing.folders.queries.statements.findings import CAUSE_LABELS, Figures, WorkedHour
from billing.folders.queries.statements.working import ABSENT
from billing.intake.reading.billed import INPUTS
from customers.platform.sheets.blocks import Cell, Row, Sheet
from customers.platform.sheets.xlsx_files import write_xlsx
from customers.values.units import MONEY_PLACES, show_money, to_dollars, to_mwh, to_price

DIFFERENCES = "differences.csv"
AMOUNTS = ("billed", "recomputed", *CAUSES)
FIGURES = ("Billed", "Recomputed", "Difference", *CAUSE_LABELS.values())
TOTALS = (*FIGURES, "Within the tolerance", "Hours checked", "Hours that differ")
INPUT_HEADINGS = tuple(
    f"{side} {what}" for what in ("scheduled MWh", "metered MWh", "price") for side in ("Statement's", "Own")
)


def difference_lines(checked: Checked) -> Lines:
    yield join_rows([["resource", "hour_start", *AMOUNTS]])
    stamps = checked.findings.hours.stamps
    for each in checked.resources:
        hours = [stamps[position] for position in each.columns["position"].tolist()]
        amounts = (decimals(each.columns[name], MONEY_PLACES) for name in AMOUNTS)
        yield join_rows(zip(repeat(code_cell(each.figures.code)), hours, *amounts))


def write_workbook(
    file: IO[bytes], checked: Checked, payer: str, report: Callable[[int], None] = lambda done: None
) -> None:
    """`report` is told how many of the differing hours are written."""
    findings, hours = checked.findings, checked.findings.hours
    columns = ("Customer", "Resource", "Hour", "Hour start", *FIGURES, *INPUT_HEADINGS, "Why", "Working", "Clauses")
    sheets = [
        Sheet("Summary", ("Statement check", "Dollars", "Hours"), _summarise(checked, payer), (110, 16, 10)),
        Sheet("Hours", columns, _list_hours(checked, report), (14, 18, 18, 24, *[13] * 7, *[26] * 6, 60, 90, 40)),
        Sheet(
            "Resources",
            ("Customer", "Resource", *TOTALS),
            ((each.customer, each.figures.code, *_totals(each.figures)) for each in checked.resources),
        ),
    ]
    if not findings.is_on_own_figures:
        rows = ((party.code, party.name, *_totals(party)) for party in findings.customers)
        sheets.append(Sheet("Customers", ("Customer", "Name", *TOTALS), rows, (14, 32)))
    if findings.unchecked:
        unchecked = (
            (each.resource, hours.label(position), hours.stamps[position], each.reason)
            for each in findings.unchecked
            for span in each.spans
            for position in range(*span)
        )
        sheets.append(Sheet("Not checkable", ("Resource", "Hour", "Hour start", "Why"), unchecked, (18, 18, 24, 60)))
    write_xlsx(file, sheets)


def _summarise(checked: Checked, payer: str) -> Iterator[Row]:
    findings, total = checked.findings, checked.findings.total
    yield from (
        [text]
        for text in (
            f"{findings.title}: {findings.file_name}",
            findings.verdict,
            *findings.explain(payer),
            *findings.leads,
            "",
        )
    )
    yield "Billed", to_dollars(total.billed_cents), total.hour_count
    yield "Recomputed", to_dollars(total.recomputed_cents), total.hour_count
    yield "Difference", to_dollars(total.difference_cents), total.differing_count
    yield from ((f"  {label}", to_dollars(cents), count) for _, label, cents, count in findings.causes)
    if findings.tolerance_cents:
        yield (
            f"  Within the tolerance of {show_money(findings.tolerance_cents)}",
            to_dollars(total.hidden_cents),
            total.hidden_count,
        )
    if findings.unchecked:
        yield (
            "Not checkable, as billed",
            to_dollars(sum(each.billed_cents for each in findings.unchecked)),
            findings.unchecked_count,
        )
    said = ["", "A charge is positive, and a positive difference was billed too much."]
    said += [f"The {WORKED_HOURS:,} costliest hours have their working."] * (total.differing_count > WORKED_HOURS)
    yield from ([text] for text in (*said, *findings.warnings, *findings.assumptions, *findings.notes))


def _totals(figures: Figures) -> list[Cell]:
    cents = [figures.billed_cents, figures.recomputed_cents, figures.difference_cents]
    cents += [*(own for _, own in figures.causes), figures.hidden_cents]
    return [*map(to_dollars, cents), figures.hour_count, figures.differing_count]


def _list_hours(checked: Checked, report: Callable[[int], None]) -> Iterator[Row]:
    """The costliest first."""
    hours, resources = checked.findings.hours, checked.resources
    labels = [hours.label(position) for position in range(hours.count)]
    worked = {(hour.resource, hour.position): hour for hour in checked.worked}
    for done, (index, row) in enumerate(rank_hours([each.columns for each in resources])):
        each = resources[index]
        cents = [row["billed"], row["recomputed"], row["billed"] - row["recomputed"], *(row[cause] for cause in CAUSES)]
        inputs = [
            None if (value := row[f"{side}_{role}"]) == ABSENT else (to_price if role == "price" else to_mwh)(value)
            for role in INPUTS
            for side in ("stated", "own")
        ]
        where = each.customer, each.figures.code, labels[row["position"]], hours.stamps[row["position"]]
        yield *where, *map(to_dollars, cents), *inputs, *_describe(worked.get((each.figures.code, row["position"])))
        report(done)


def _describe(hour: WorkedHour | None) -> list[str]:
    if hour is None:
        return []
    steps = [
        f"{step.label}: {step.working.removesuffix('.')}{'' if step.cents is None else f' = {show_money(step.cents)}'}."
        for step in hour.steps
    ]
    return [" ".join(hour.reasons), " ".join(steps), "; ".join(dict.fromkeys(s.clause for s in hour.steps if s.clause))]
