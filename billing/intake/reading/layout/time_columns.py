"""Works out which columns say when a row is, and on what clock."""

import re
from dataclasses import dataclass
from typing import Any

from billing.intake.reading.layout.headers import Header, has_hours_across, hour_label
from billing.intake.reading.layout.time_kinds import classify, reads, split_range, start_of
from billing.intake.reading.spelling import words
from billing.intake.reading.spelling.dates import DATE, MONTH_IN_TITLE, has_date, read_moment, read_time
from billing.intake.reading.spelling.numbers import is_number

CLOCK_HEADER = re.compile(r"hour|time|stamp|interval|\b(?:he|hb|utc|gmt|ts)\b")


@dataclass(frozen=True)
class Timing:
    """Each role is a column's index. `across` is the role, `time` or `date`, that the value columns' headers play.

    `date` may hold a time as well, and `until` is where the interval or the run of days ends.
    """

    roles: tuple[tuple[str, int], ...]
    across: str
    by_day: bool
    stamps: str
    clock: str
    clock_in_title: bool
    headers: tuple[str, ...]


@dataclass(frozen=True)
class FoundTiming:
    timing: Timing
    used: set[int]
    across_columns: dict[int, str]
    title_date: str


def find_timing(header: Header) -> FoundTiming | None:
    across, across_columns = _find_across(header)
    kinds: dict[str, list[int]] = {}
    for index, cell in enumerate(header.cells):
        if index not in across_columns and (kind := classify(cell, header.list_texts(index), bool(header.sample))):
            kinds.setdefault(kind, []).append(index)
    roles = _assign(header, kinds, across)
    title_date = ""
    if across != "date" and not ({"date", "month"} & roles.keys()):
        if "day" in kinds:
            roles["day"] = kinds["day"][0]
        title_date = _find_in_titles(header, MONTH_IN_TITLE if "day" in roles else DATE)
        if not title_date or not (across or "time" in roles):
            return None
    if across == "date" and "time" not in roles:
        return None
    headers = tuple(header.cells[index] for role, index in roles.items() if role in ("date", "time"))
    by_day = not across and not ({"time", "interval"} & roles.keys()) and not _is_stamp(header, roles.get("date"))
    if "time" not in roles and (minutes := [at for at in kinds.get("minute", []) if _gives_lengths(header, at)]):
        kinds.setdefault("length", minutes)
    if "length" in kinds and not by_day and not {"until", "interval"} & roles.keys():
        roles = {"length": kinds["length"][0]} | roles
    said = [header.cells[roles["time"]]] if "time" in roles else headers
    if across == "time":
        said = [header.cells[index] + " " + header.groups[index] for index in across_columns][:1]
    stamps = "beginning" if "until" in roles else words.find_only({words.find_stamps(text) for text in said} - {""})
    stamps = stamps or ("ending" if any(re.search(r"\(he\)", text, re.I) for text in headers) else "")
    if not stamps and "time" in roles:
        stamps = words.find_only({words.find_stamps(text) for text in header.list_texts(roles["time"], limit=3)})
    clock = words.find_only({words.find_clock(text) for text in headers} - {""})
    # A title with a time of day in it says when the report was made.
    titles = [title for title in header.title_lines if not re.search(r"\d:\d\d(?<![-+]\d\d:\d\d)", title)]
    title_clock = words.find_only(
        {words.find_clock(title) for title in titles if re.search(r"(?i)time|hour|utc|gmt|zone|\(", title)} - {""}
    )
    stamps = stamps or words.find_title_stamps(header.title_lines)
    timing = Timing(tuple(roles.items()), across, by_day, stamps, clock or title_clock, not clock, headers)
    used = {index for found in kinds.values() for index in found if not _may_be_values(header, index)}
    return FoundTiming(timing, used | set(roles.values()), across_columns, title_date)


def _gives_lengths(header: Header, index: int) -> bool:
    """Beside a whole time, `minutes` is how long the interval lasts. Minutes past the hour would have a 0 or a 45."""
    counts = {text.replace(",", ".").partition(".")[0] for text in header.list_texts(index, limit=1000)}
    return words.spell(header.cells[index]) == "minutes" and bool(counts) and not counts & {"0", "00", "45"}


def _may_be_values(header: Header, index: int) -> bool:
    """Small numbers under `North End` look like hours, until another column turns out to hold those."""
    is_about_time = CLOCK_HEADER.search(name := words.spell(header.cells[index])) or re.search(
        r"date|\b(?:hr|dt)\b", name
    )
    texts = header.list_texts(index, limit=10)
    return " " in name and not is_about_time and bool(texts) and all(map(is_number, texts))


def _find_across(header: Header) -> tuple[str, dict[int, str]]:
    if has_hours_across(header.cells):
        return "time", {index: label for index, cell in enumerate(header.cells) if (label := hour_label(cell))}
    days = {index: cell for index, cell in enumerate(header.cells) if has_date(cell)}
    return ("date", days) if len(days) > 1 else ("", {})


def _assign(header: Header, kinds: dict[str, list[int]], across: str) -> dict[str, int]:
    roles: dict[str, int] = {role: kinds[role][0] for role in ("zone", "repeat") if role in kinds}
    dates, times = kinds.get("date", []), kinds.get("time", [])
    stamps = [index for index in dates if _has_times(header, index)]
    if not stamps and not times and not across:
        stamps = [index for index in dates if _is_stamp(header, index)]
    if stamps and not across:
        first = roles["date"] = _choose(header, stamps)
        if _is_absolute(header, first):
            roles = {"date": first}
        return roles | _find_until(header, first, stamps)
    if dates:
        roles["date"] = _choose(header, dates)
    elif "month" in kinds:
        roles |= {role: kinds[role][0] for role in ("year", "month", "day") if role in kinds}
    if times and across != "time":
        roles["time"] = _choose(header, times)
        roles |= _find_until(header, roles["time"], times)
        if "until" not in roles and not any(":" in text for text in header.list_texts(roles["time"])):
            roles |= {role: kinds[role][0] for role in ("minute", "interval") if role in kinds}
        elif "until" not in roles and "interval" in kinds and all(":00" in t for t in header.list_texts(roles["time"])):
            roles["interval"] = kinds["interval"][0]
    elif "interval" in kinds and across != "time":
        roles["interval"] = kinds["interval"][0]
    elif dates and not across:
        roles |= _find_until(header, roles["date"], dates)
    return roles


def _choose(header: Header, indexes: list[int]) -> int:
    """Prefers times that no clock change can confuse, then delivery to trade dates, then starts to ends."""

    def doubt(index: int) -> tuple[bool, bool, int]:
        cell = header.cells[index]
        order = {"beginning": 0, "ending": 1, "": 2}[words.find_stamps(cell)]
        return not _is_absolute(header, index), "trade" in cell.lower(), order

    return min(indexes, key=doubt)


def _find_until(header: Header, first: int, indexes: list[int]) -> dict[str, int]:
    if words.find_stamps(header.cells[first]) == "beginning":
        clock = words.find_clock(header.cells[first])
        for index in indexes:
            if words.find_stamps(header.cells[index]) == "ending" and words.find_clock(header.cells[index]) == clock:
                return {"until": index}
    return {"until": first} if reads(lambda text: split_range(text)[1] or None, header.list_texts(first)) else {}


def _list_times(header: Header, index: int) -> list[Any]:
    times = []
    for text in dict.fromkeys(header.list_texts(index, limit=1000)):
        try:
            times.append(read_moment(start_of(text), "")[1])
        except ValueError:
            times.append(read_time("0:00") if ":" in text else None)
        if len(times) > 30:
            break
    return times


def _is_absolute(header: Header, index: int) -> bool:
    has_offsets = any(time and time.offset is not None for time in _list_times(header, index))
    return has_offsets or words.find_clock(header.cells[index]) in ("utc", "gmt")


def _has_times(header: Header, index: int) -> bool:
    times = _list_times(header, index)
    is_named = bool(CLOCK_HEADER.search(words.spell(header.cells[index])))
    return any(time and (time.seconds or (is_named and time.offset is not None)) for time in times)


def _is_stamp(header: Header, index: int | None) -> bool:
    """Whether a column of dates stands for instants. A spreadsheet drops a midnight, and adds one to a date."""
    if index is None:
        return False
    times, name = _list_times(header, index), words.spell(header.cells[index])
    if _has_times(header, index) or re.search(r"hour|interval|\bh[eb]\b", name):
        return True
    has_peak_columns = any(map(words.find_peak_class, header.cells[:50]))
    return len(times) <= 1 and not has_peak_columns and (any(times) or bool(CLOCK_HEADER.search(name)))


def _find_in_titles(header: Header, pattern: re.Pattern[str]) -> str:
    """The one date or month in the titles, other than that of the report's making."""
    found = {
        match[1]
        for title in header.title_lines
        if not words.OTHER_TIME.search(words.spell(title)) and not re.search(r"\d:\d\d|print", title.lower())
        for match in pattern.finditer(title[:500].lower())
    }
    return words.find_only(found)
