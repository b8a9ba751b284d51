import tempfile
import traceback
from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.core.management import CommandError

from billing.folders.actions.month_folder.settling import settle_folder
from billing.folders.management.statement_options import add_statement_options, find_definition, take_traits
from billing.folders.management.targets import check_targets
from billing.folders.management.throw_away import create_tables
from billing.folders.queries.month_folder.results import KEYS, write_results
from billing.folders.queries.statements.against_run import ResourceNames, read_basis
from billing.folders.queries.statements.basis import Basis, Choices
from billing.folders.queries.statements.checking import Checked, check_statement
from billing.folders.queries.statements.findings import Findings
from billing.folders.queries.statements.own_figures import OwnNames, Traits, build_basis, check_traits
from billing.folders.queries.statements.sheets import DIFFERENCES, difference_lines, write_workbook
from billing.folders.terminal import Stages, add_database_url, printable
from billing.folders.web.reports import render_report
from billing.intake.management.reading_options import take_reading_options
from billing.intake.reading import ReadOptions, Unreadable
from billing.intake.reading.billed import COLUMN_OPTIONS, Billed, Resolver, read_billed
from customers.access.tenancy import provider_scope
from customers.errors import Refused
from customers.management.base import DeadbandCommand
from customers.management.embedded_worker import embedded_worker
from customers.values.units import show_money
from customers.values.wording import count_of

DIFFERS, CANNOT_CHECK = 1, 2
PAGE, WORKBOOK = "report.html", "report.xlsx"
PAYER = "you"
MOST_SENTENCES = 3


class Command(DeadbandCommand):
    help = (
        "Check a statement's hourly amounts against a month folder, or on its own figures, and write a report. "
        "It exits 0 if no hour differs, 1 if some do, and 2 if it cannot check."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, nargs="?", metavar="FOLDER", help="a month folder of your own data")
        parser.add_argument("statement", type=Path, metavar="STATEMENT", help="a CSV file or a workbook")
        parser.add_argument("--out", type=Path, required=True, help="the folder to write the report in")
        add_statement_options(parser)
        add_database_url(parser)

    def execute(self, *args: Any, **options: Any) -> str | None:
        """Any failure exits 2, since 1 says that there are differences."""
        try:
            return super().execute(*args, **options)
        except CommandError as error:
            raise CommandError(printable(str(error)), returncode=max(error.returncode, CANNOT_CHECK)) from error
        except OSError as error:
            cause = f"{error.filename or 'A file'} cannot be used: {error.strerror}."
            raise CommandError(printable(cause), returncode=CANNOT_CHECK) from error
        except Exception as error:
            traceback.print_exc()
            raise CommandError("The check failed for a fault in Deadband.", returncode=CANNOT_CHECK) from error

    def handle(self, *args: Any, **options: Any) -> None:
        self.options, self.stages = options, Stages(show=options["verbosity"] > 0)
        self.path, out = options["statement"], options["out"]
        self._check_paths(out)
        try:
            checked = self._against_folder(options["folder"], out) if options["folder"] else self._on_own_figures(out)
        except Unreadable as refusal:
            raise Refused(f"{self.path.name}: {refusal.message}") from refusal
        last = f"The report is {out / PAGE}, with {WORKBOOK} and {DIFFERENCES} beside it."
        self.stdout.write(printable("\n".join([*_summarise(checked.findings), last])))
        if checked.findings.total.differing_count:
            raise SystemExit(DIFFERS)

    def _check_paths(self, out: Path) -> None:
        if self.path.is_dir():
            raise Refused(f"{self.path} is a folder. Name the statement's file after it.")
        if not self.path.is_file():
            raise Refused(f"There is no file {self.path}.")
        check_targets(out)
        written = (PAGE, WORKBOOK, DIFFERENCES, *(KEYS if self.options["folder"] else ()))
        if any((out / name).exists() and (out / name).samefile(self.path) for name in written):
            raise Refused(f"The results would replace the statement, {self.path}. Give another --out.")

    def _against_folder(self, folder: Path, out: Path) -> Checked:
        if self.options["tariff"] or self.options["timezone"] or take_traits(self.options) != Traits():
            raise Refused(
                "A folder gives the tariffs, the time zone and the traits. Leave out the flags, or the folder."
            )
        with self.stages.doing("Preparing a throw-away database"):
            create_tables()
        with embedded_worker():
            run, notes = settle_folder(folder, self.stages)
        if self.options["month"] not in (None, run.month):
            raise Refused(f"The folder is for {run.month.label}. Leave out --month.")
        with provider_scope(run.provider):
            names = ResourceNames(run, self.options["resource"] or "")
            billed = self._read(names, timezone=run.hours.timezone, month=run.month)
            checked = self._check(read_basis(run, set(billed.resources)), billed)
            if notes:
                advice = f"The folder has {count_of(len(notes), 'note')} of its own, which settle_folder prints."
                checked.findings.notes.append(advice)
            write_results(run, out)
        return self._write(checked, out)

    def _on_own_figures(self, out: Path) -> Checked:
        options = self.options
        if not (options["tariff"] and options["timezone"]):
            raise Refused("Give a month folder before the statement, or else --tariff and --timezone.")
        definition, traits = find_definition(options["tariff"]), take_traits(options)
        check_traits(definition, traits)
        names = OwnNames(options["resource"] or "", self.path.stem)
        try:
            billed = self._read(names, timezone=options["timezone"])
        except Unreadable:
            names.refuse_if_unmet()
            raise
        return self._write(self._check(build_basis(billed, definition, options["timezone"], traits), billed), out)

    def _read(self, names: Resolver, **given: str) -> Billed:
        try:
            reading = ReadOptions.from_json(take_reading_options(self.options), **given)
        except Unreadable as refusal:
            raise Refused(refusal.message) from refusal
        columns = {option: self.options[option] for option in COLUMN_OPTIONS if self.options[option]}
        with self.stages.doing("Reading the statement"), self.path.open("rb") as file:
            return read_billed(file, self.path.name, reading, names, columns)

    def _check(self, basis: Basis, billed: Billed) -> Checked:
        choices = Choices(self.options["sign"] or "", self.options["only"] or "", self.options["tolerance"])
        with self.stages.counting("Checking each hour", basis.holder_count) as report:
            return check_statement(basis, billed, self.path.name, choices, report)

    def _write(self, checked: Checked, out: Path) -> Checked:
        """The files appear together at the end."""
        out.mkdir(parents=True, exist_ok=True)
        with self.stages.doing("Writing the report"), tempfile.TemporaryDirectory(dir=out, prefix=".writing-") as draft:
            with Path(draft, DIFFERENCES).open("w", encoding="utf-8", newline="") as lines:
                lines.writelines(difference_lines(checked))
            page = render_report(checked.findings, [each.figures for each in checked.resources], PAYER)
            Path(draft, PAGE).write_text(page, "utf-8")
            with Path(draft, WORKBOOK).open("wb") as file:
                write_workbook(file, checked, PAYER)
            for path in Path(draft).iterdir():
                path.replace(out / path.name)
        return checked


def _summarise(findings: Findings) -> Iterator[str]:
    total = findings.total
    rows = [("Billed", total.billed_cents, 0), ("Recomputed", total.recomputed_cents, 0)]
    if total.differing_count:
        rows += [("Difference", total.difference_cents, 0)]
        rows += [(f"  {cause}", cents, count) for cause, _, cents, count in findings.causes]
    rows += [("  tolerated", total.hidden_cents, total.hidden_count)] * bool(total.hidden_count)
    width = max(len(show_money(cents)) for _, cents, _ in rows)
    yield findings.verdict
    for label, cents, count in rows:
        yield f"  {label:<13}{show_money(cents):>{width}}" + (f"  in {count_of(count, 'hour')}" if count else "")
    sentences = list(findings.explain(PAYER))
    yield from sentences[:MOST_SENTENCES]
    if others := len(sentences[MOST_SENTENCES:]):
        yield f"The report has {count_of(others, 'more explanation')}."
    yield from findings.leads
    if findings.unchecked:
        yield f"Not checkable, for lack of an input: {count_of(findings.unchecked_count, 'hour')}."
    yield from findings.warnings
    yield from findings.assumptions
