"""The three ways in which a date is written for people. Files and addresses use ISO 8601."""

import re
from contextlib import suppress
from datetime import date, datetime


def show_day(day: date) -> str:
    """`Dec 4, 2026`, in lists and sentences."""
    return f"{day:%b} {day.day}, {day.year}"


def show_long_day(day: date) -> str:
    """`December 4, 2026`, on documents and in headings."""
    return f"{day:%B} {day.day}, {day.year}"


def show_moment(local: datetime, *, seconds: bool = False) -> str:
    """`Dec 4, 2026 14:05 PST`. The zone tells the two autumn hours apart."""
    return f"{show_day(local)} {local:%H:%M:%S %Z}" if seconds else f"{show_day(local)} {local:%H:%M %Z}"


def show_days_in(text: str) -> str:
    """Rewrites the ISO dates in words that were stored, or that files and the API share. A file's name is left."""

    def shown(found: re.Match[str]) -> str:
        with suppress(ValueError):
            return show_day(date.fromisoformat(found[0]))
        return found[0]

    text = re.sub(r"([0-9-]{10})( HE[0-9]{2}\*? to )\1 ", r"\1\2", text)
    return re.sub(r"(?<![^\s(])[0-9]{4}-[0-9]{2}-[0-9]{2}(?![-\w]|\.\w)", shown, text)


def stamp(instant: datetime) -> str:
    """`2026-12-04T14:05-08:00`, in files."""
    return instant.isoformat(timespec="auto" if instant.second or instant.microsecond else "minutes")
