import csv
import io
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import numpy as np
from django.core.management import CommandError

from billing.intake.reading import CHOICES, FileSeries, ReadOptions, read_series
from customers.management.base import DeadbandCommand
from customers.values.months import month_hours, stretches
from customers.values.units import to_mwh, to_price

HELP = {
    "stamps": "whether a time begins or ends its interval, if the header does not say",
    "unit": "the unit of the values, if neither the header nor a title says",
    "clock": "the clock of times that carry no offset or zone (default: prevailing)",
    "dates": "the order of a date that reads both ways (default: mdy with slashes, dmy with dots)",
    "hour_25": "what hour 25 is, when the autumn day's hours run 1 to 25 in order",
    "decimal": "the decimal mark, if the numbers read both ways",
}
MAX_GAPS_LISTED = 200


class Command(DeadbandCommand):
    help = "Show what the importer makes of a file, as CSV. Nothing is stored."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="a CSV, TSV, XLSX or XLS file, or a zip of them")
        parser.add_argument("--timezone", required=True, help="the provider's zone, such as America/Los_Angeles")
        for option, choices in CHOICES.items():
            parser.add_argument(
                f"--{option.replace('_', '-')}",
                choices=list(choices),
                type=_spell_choice,
                help=HELP[option],
            )
        parser.add_argument("--sheet", metavar="NAME", help="read only this sheet, or this file of a zip")
        parser.add_argument("--month", metavar="YYYY-MM", help="read only this month")
        parser.add_argument("--series", metavar="TEXT", help="read only series with this text in their name")

    def handle(self, *args: Any, file: Path, **given: Any) -> None:
        options = ReadOptions.from_json(given)
        try:
            with file.open("rb") as opened:
                reading = read_series(opened if opened.seekable() else io.BytesIO(opened.read()), file.name, options)
        except OSError as error:
            raise CommandError(f"{file} cannot be read: {error.strerror}.") from None
        self._tell(f"Layout: {reading.layout}")
        for assumption in reading.assumptions:
            self._tell(f"Assumed: {assumption}")
        if not reading.series:
            self._tell("The file has a header but no values.")
        try:
            self.stdout.write("series,hour_start,value")
            for series in reading.series:
                self._write(series, options.timezone)
                self._list_gaps(series, options.timezone)
        except BrokenPipeError:
            # The output went to a program such as `head`, which has seen enough.
            return

    def _tell(self, message: str) -> None:
        self.stderr.write(message, style_func=str)

    def _write(self, series: FileSeries, timezone: str) -> None:
        quoted = io.StringIO()
        # An apostrophe keeps a spreadsheet from running a name as a formula.
        csv.writer(quoted, lineterminator=",").writerow(["'" * series.name.startswith(tuple("=+-@")) + series.name])
        name, show = quoted.getvalue(), to_price if series.is_price else to_mwh
        for month, found in series.months.items():
            stamps, values = month_hours(month, timezone).stamps, found.values.tolist()
            rows = [f"{name}{stamps[at]},{show(values[at])}\n" for at in np.flatnonzero(found.known).tolist()]
            self.stdout.write("".join(rows), ending="")

    def _list_gaps(self, series: FileSeries, timezone: str) -> None:
        """Hours listed with no value, and hours left out between the series' first and last."""
        gaps, first, last = [], min(series.months), max(series.months)
        for month, found in series.months.items():
            listed, stamps = np.flatnonzero(found.known | found.missing), month_hours(month, timezone).stamps
            lacking = ~found.known
            if month == first:
                lacking[: listed[0]] = False
            if month == last:
                lacking[listed[-1] + 1 :] = False
            for hours in stretches(lacking):
                gaps.append(
                    stamps[hours[0]] + (f" to {stamps[hours[-1]]} ({len(hours)} hours)" if len(hours) > 1 else "")
                )
        for gap in gaps[:MAX_GAPS_LISTED]:
            self._tell(f"Missing: {series.name}, {gap}")
        if len(gaps) > MAX_GAPS_LISTED:
            self._tell(f"Missing: {series.name}, {len(gaps) - MAX_GAPS_LISTED:,} more stretches")


def _spell_choice(text: str) -> str:
    return next((unit for unit in CHOICES["unit"] if unit.lower() == text.lower()), text.lower())
