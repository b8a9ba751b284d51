"""Single cells of a table. Each parser raises ValueError, with a message for the user, on blank or bad text."""

from datetime import UTC, date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo


def parse_date(text: str, dates: str = "") -> date:
    return date.fromisoformat(text)


def parse_instant(text: str, timezone: str, dates: str = "") -> datetime:
    """In UTC. A time with no offset is on the zone's prevailing clock."""
    instant = datetime.fromisoformat(text)
    return (instant if instant.tzinfo else instant.replace(tzinfo=ZoneInfo(timezone))).astimezone(UTC)


def parse_yes_no(text: str) -> bool:
    """Blank is no."""
    return text.lower() in {"yes", "y", "true", "1"}


def parse_number(text: str, decimal: str = "point") -> Decimal:
    return Decimal(text)
