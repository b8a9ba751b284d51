"""Writes a workbook's sheets as CSV files, in a process of its own.

calamine allocates a sheet's whole rectangle and aborts if it cannot, so one far-away cell or a damaged file would
take a server down with it. Here it ends only this process. Nothing of the project is imported, to start quickly.
"""

import csv
import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import python_calamine as calamine

# A spreadsheet's day 1, which is how it holds the time 24:00.
DAY_ONE = ("1900-01-01", "1899-12-31")
# Stands for a line break in a cell, so that each row is one line.
LINE_BREAK = "\u2028"


def show_cell(cell: Any, decimal_mark: str) -> str:
    if isinstance(cell, str):
        return LINE_BREAK.join(cell.replace("\0", "").splitlines())
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal_mark)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, date) and cell.isoformat().startswith(DAY_ONE):
        return f"{24 + cell.hour}:{cell.minute:02}" if isinstance(cell, datetime) else "24:00"
    if isinstance(cell, date | time):
        return cell.isoformat()
    return str(cell)


def list_rows(sheet: calamine.CalamineSheet) -> Iterator[list[Any]]:
    """Rows from the sheet's first, with a cell that is merged downwards repeated in each row that it covers."""
    if not sheet.start:
        return
    left = sheet.start[1]
    merges: dict[int, dict[int, int]] = {}
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or []:
        if bottom > top and 0 <= column - left < sheet.width:
            merges.setdefault(top, {})[column - left] = bottom
    carried: dict[int, tuple[int, Any]] = {}
    for number, row in enumerate(sheet.iter_rows()):
        carried = {column: held for column, held in carried.items() if held[0] >= number}
        for column, (_, cell) in carried.items():
            row[column] = cell
        for column, bottom in merges.get(number, {}).items():
            # A merged number may be a sum over its rows, so it is not repeated.
            if not isinstance(row[column], float):
                carried[column] = (bottom, row[column])
        yield row


def dump(path: str, folder: str, decimal_mark: str, max_cells: int, max_bytes: int) -> dict[str, Any]:
    workbook = calamine.CalamineWorkbook.from_path(path)
    sheets = []
    for index, about in enumerate(workbook.sheets_metadata):
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_index(index)
        max_cells -= sheet.height * sheet.width
        if max_cells < 0:
            return {"fault": "size"}
        target = Path(folder, f"{index}.csv")
        with target.open("w", encoding="utf-8", errors="replace", newline="") as file:
            writer = csv.writer(file)
            for row in list_rows(sheet):
                max_bytes -= writer.writerow([show_cell(cell, decimal_mark) for cell in row])
                if max_bytes < 0:
                    return {"fault": "size"}
        hidden = about.visible != calamine.SheetVisibleEnum.Visible
        sheets.append({"name": about.name, "path": str(target), "hidden": hidden})
    return {"sheets": sheets}


def main() -> None:
    job = json.loads(sys.argv[1])
    memory_bytes = job.pop("memory_bytes")
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))
    try:
        print(json.dumps(dump(**job)))
    except calamine.PasswordError:
        print(json.dumps({"fault": "password"}))


if __name__ == "__main__":
    main()
