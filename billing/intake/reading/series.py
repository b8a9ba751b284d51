import csv
import io
from datetime import datetime
from typing import IO
from zoneinfo import ZoneInfo

import numpy as np

from billing.intake.reading.options import ReadOptions
from billing.intake.reading.results import FileSeries, MonthValues, Progress, Reading
from customers.months import Month, month_hours
from customers.units import to_units


def read_series(file: IO[bytes], name: str, options: ReadOptions, progress: Progress | None = None) -> Reading:
    """Read every hourly series of a seekable binary file, or raise `Unreadable`."""
    file.seek(0)
    header, *rows = csv.reader(io.StringIO(file.read().decode("utf-8-sig")))
    at = header.index("hour_start")
    found: dict[str, FileSeries] = {}
    for row in rows:
        instant = datetime.fromisoformat(row[at])
        hours = month_hours(Month.of(instant.astimezone(ZoneInfo(options.timezone))), options.timezone)
        label = " ".join(row[:at])
        for column, text in zip(header[at + 1 :], row[at + 1 :], strict=True):
            full = f"{label} {column}".strip()
            series = found.setdefault(full, FileSeries(full, label, column, "price" in column, {}))
            if hours.month not in series.months:
                empty = np.zeros(hours.count, np.int64)
                series.months[hours.month] = MonthValues(empty, empty.astype(bool), empty.astype(bool))
            month, position = series.months[hours.month], hours.position_of(instant)
            month.known[position], month.missing[position] = bool(text), not text
            month.values[position] = to_units(text or 0, 5 if series.is_price else 3)
    return Reading(list(found.values()), [], "A row for each hour.", len(rows))
