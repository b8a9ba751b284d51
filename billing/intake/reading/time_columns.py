"""Works out which columns say when a row is, and on what clock."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from billing.intake.reading import words
from billing.intake.reading.dates import DATE, has_date, read_moment, read_month, read_month_number, read_time
from billing.intake.reading.headers import Header, has_hours_across, hour_label
from billing.intake.reading.zones import read_offset, read_zone

NAMED_ROLES = {
    "zone": re.compile(r"time ?zone|tz|(?:utc|gmt) offset|offset"),
    "repeat": re.compile(
        r"(?:is )?(?:dst|repeated hour|duplicate hour|daylight savings?(?: time)?)(?: flag| indicator)?"
    ),
    "year": re.compile(r"year|yr|yyyy"),
    "day": re.compile(r"day|dd|day of month"),
    "minute": re.compile(r"minutes?|min"),
    "interval": re.compile(
        r"(?:(?:delivery|settlement|opr|trading) ?)?(?:interval|period|quarter)(?: number| no| id)?"
    ),
}
HOUR_HEADER = re.compile(r"hour|time|heure|\b(?:he|hb|hr|start|end|from|to|interval|period)\b")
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
        if index not in across_columns and (kind := _classify(cell, header.list_texts(index), bool(header.sample))):
            kinds.setdefault(kind, []).append(index)
    roles = _assign(header, kinds, across)
    title_date = ""
    if across != "date" and not ({"date", "month"} & roles.keys()):
        title_date = _find_title_date(header)
        if not title_date or not (across or "time" in roles):
            return None
    if across == "date" and "time" not in roles:
        return None
    headers = tuple(header.cells[index] for role, index in roles.items() if role in ("date", "time"))
    by_day = not across and not ({"time", "interval"} & roles.keys()) and not _is_stamp(header, roles.get("date"))
    said = [header.cells[roles["time"]]] if "time" in roles else headers
    if across == "time":
        said = [header.cells[index] + " " + header.groups[index] for index in across_columns][:1]
    stamps = "beginning" if "until" in roles else words.find_only({words.find_stamps(text) for text in said} - {""})
    stamps = stamps or ("ending" if any(re.search(r"\(he\)", text, re.I) for text in headers) else "")
    clock = words.find_only({words.find_clock(text) for text in headers} - {""})
    # A title with a time of day in it says when the report was made.
    titles = [title for title in header.title_lines if not re.search(r"\d:\d\d(?<![-+]\d\d:\d\d)", title)]
    title_clock = words.find_only(
        {words.find_clock(title) for title in titles if re.search(r"(?i)time|hour|utc|gmt|zone|\(", title)} - {""}
    )
    stamps = stamps or words.find_title_stamps(header.title_lines)
    timing = Timing(tuple(roles.items()), across, by_day, stamps, clock or title_clock, not clock, headers)
    return FoundTiming(timing, {index for found in kinds.values() for index in found}, across_columns, title_date)


def _find_across(header: Header) -> tuple[str, dict[int, str]]:
    if has_hours_across(header.cells):
        return "time", {index: label for index, cell in enumerate(header.cells) if (label := hour_label(cell))}
    days = {index: cell for index, cell in enumerate(header.cells) if has_date(cell)}
    return ("date", days) if len(days) > 1 else ("", {})


def _reads(reader: Callable[[str], Any], texts: list[str]) -> bool:
    """Whether at least half of the texts, and one of the first, can be read."""
    good = []
    for text in texts:
        try:
            good.append(reader(text) is not None)
        except ValueError:
            good.append(False)
    return any(good[:3]) and 2 * sum(good) >= len(good)


def _start_of(text: str) -> str:
    return split_range(text)[0]


def split_range(text: str) -> tuple[str, str]:
    """`00:00-01:00` and `2025-06-13 00:00 - 2025-06-13 01:00` as their two ends. An offset is not a range."""
    if match := re.fullmatch(r"(.*\d:\d\d.*?) (?:-|–|to) (.*\d:\d\d.*)|(\d\d?:\d\d)[-–](\d\d?:\d\d)", text[:200]):
        return match[1] or match[3], match[2] or match[4]
    return text, ""


def _classify(cell: str, texts: list[str], has_rows: bool) -> str:
    name = words.spell(cell)
    names_time = bool(words.TIME_WORD.search(name)) and not words.list_units(cell)
    if texts and 2 * sum(map(has_date, texts[:10])) >= len(texts[:10]) and any(map(has_date, texts[:3])):
        return "other" if words.OTHER_TIME.search(name) else "month" if name == "month" else "date"
    for role, pattern in NAMED_ROLES.items():
        if pattern.fullmatch(name) and (role in ("zone", "repeat") or _reads(int, texts)):
            return role
    if name == "zone" and _reads(lambda text: read_zone(text) if "/" in text else read_offset(text), texts):
        return "zone"
    if not names_time:
        return (
            "time"
            if len(name) < 20 and _reads(lambda text: read_time(text) if ":" in text else None, texts[:10])
            else ""
        )
    if words.OTHER_TIME.search(name):
        return "other"
    if not has_rows:
        return "time" if re.fullmatch(r"he|hb|hr|hour", name) else "month" if name == "month" else "date"
    if (
        re.search(r"month|period|date", name)
        and _reads(read_month, texts)
        and not _reads(lambda t: read_moment(t, ""), texts)
    ):
        return "month"
    if name == "month" and _reads(lambda text: read_month_number(text) or None, texts):
        return "month"
    if _reads(lambda text: read_moment(text, ""), texts):
        return "date"
    is_plain = not re.search(r"\d|real ?time|ahead|load|price|demand", name)
    return "time" if is_plain and HOUR_HEADER.search(name) and _reads(lambda t: read_time(_start_of(t)), texts) else ""


def _assign(header: Header, kinds: dict[str, list[int]], across: str) -> dict[str, int]:
    roles = {role: kinds[role][0] for role in ("zone", "repeat") if role in kinds}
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
    return {"until": first} if _reads(lambda text: split_range(text)[1] or None, header.list_texts(first)) else {}


def _list_times(header: Header, index: int) -> list[Any]:
    times = []
    for text in dict.fromkeys(header.list_texts(index, limit=1000)):
        try:
            times.append(read_moment(_start_of(text), "")[1])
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


def _find_title_date(header: Header) -> str:
    """The one date in the titles, other than that of the report's making."""
    found = {
        match[1]
        for title in header.title_lines
        if not words.OTHER_TIME.search(words.spell(title)) and not re.search(r"\d:\d\d|print", title.lower())
        for match in DATE.finditer(title[:500].lower())
    }
    return words.find_only(found)
