"""Reading options and the answers about a sender's codes, as a screen words them."""

import re
from collections.abc import Mapping

from billing.intake.reading.options import CHOICES, TOPICS
from customers.values.dates import show_days_in
from customers.values.months import Month
from customers.values.zones import show_zone

LABELS = {
    "stamps": "Times",
    "unit": "Unit",
    "clock": "Clock",
    "dates": "Dates",
    "hour_25": "Hour 25 of the autumn day",
    "decimal": "Numbers",
    "peak_timezone": "Peak calendar of daily prices",
    "sheet": "Only this sheet",
    "month": "Only this month",
    "series": "Only series whose names contain",
}
TOPIC_LABELS = {"quality": "Quality code", "row": "Row status", "status": "Tag status", "type": "Tag type"}
UNSET = {"peak_timezone": "That of the index's tariffs", "sheet": "Any", "month": "Any", "series": "Any"}


def label_option(option: str) -> str:
    topic, colon, code = option.partition(":")
    if colon:
        return f"{TOPIC_LABELS.get(topic, topic.capitalize())} {f'“{code}”' if code else 'left blank'}"
    return LABELS.get(option, option.replace("_", " ").capitalize())


def list_answers(option: str) -> dict[str, str]:
    """An option's values with their words, after that of leaving it unset."""
    topic, colon, _ = option.partition(":")
    if colon:
        return {"": "Ask when a file has it", **TOPICS.get(topic, {})}
    return {"": UNSET.get(option, "As the file says"), **CHOICES.get(option, {})}


def describe_option(option: str, value: str) -> tuple[str, str]:
    words = Month(value).label if option == "month" and value else list_answers(option).get(value, value)
    return label_option(option), words


def describe_options(options: Mapping[str, str]) -> list[tuple[str, str]]:
    order = {option: place for place, option in enumerate(LABELS)}
    listed = sorted(options, key=lambda option: (order.get(option, len(order)), option))
    return [describe_option(option, options[option]) for option in listed]


def without_flags(note: str) -> str:
    """A reader's note is worded for the command line, and stored so. A page has the same choices in a form."""
    note = re.sub(r" \(--[a-z-]+ \w+\)", "", note).replace("unless --unit is given", "unless you choose its unit")
    note = re.sub(r"--(unit|stamps) \w+", "your choice", note)
    return re.sub(r"\b[A-Z][a-z]+(?:/[A-Z][A-Za-z_]+)+ (prevailing|standard) time", _name_clock, show_days_in(note))


def _name_clock(found: re.Match[str]) -> str:
    zone = show_zone(found[0].split()[0])
    return f"{zone}, with any daylight saving" if found[1] == "prevailing" else f"{zone}, on standard time"
