"""The reading options, as every command that reads a file takes them."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Collection, Mapping
from typing import Any

from billing.intake.reading import CHOICES, TOPICS
from billing.intake.reading.options import answer_key

HELP = {
    "stamps": "whether a time begins or ends its interval, if the header does not say",
    "unit": "the unit of the values, if neither the header nor a title says",
    "clock": "the clock of times that carry no offset or zone (default: prevailing)",
    "dates": "the order of a date that reads both ways (default: mdy with slashes, dmy with dots)",
    "hour_25": "what hour 25 is, when the autumn day's hours run 1 to 25 in order",
    "decimal": "the decimal mark, if the numbers read both ways",
}
TEXTS = {
    "sheet": ("NAME", "read only this sheet, or this file of a zip"),
    "month": ("YYYY-MM", "read only this month"),
    "series": ("TEXT", "read only series with this text in their name"),
    "peak_timezone": ("ZONE", "the clock of the peak calendar, for daily and monthly prices"),
}


def add_reading_options(parser: ArgumentParser, description: str | None = None, without: Collection[str] = ()) -> None:
    group = parser.add_argument_group("reading options", description)
    for option, choices in CHOICES.items():
        group.add_argument(_to_flag(option), choices=list(choices), type=_spell_choice, help=HELP[option])
    for option, (metavar, text) in TEXTS.items():
        if option not in without:
            group.add_argument(_to_flag(option), metavar=metavar, help=text)
    group.add_argument(
        "--answer",
        action="append",
        type=_split_answer,
        metavar="KEY=VALUE",
        help="what a sender's code or column means, such as quality:q7=estimated; may be repeated",
    )


def take_reading_options(given: Mapping[str, Any]) -> dict[str, str]:
    """Those that were given, as `ReadOptions.from_json` and a profile hold them."""
    return {option: given[option] for option in (*CHOICES, *TEXTS) if given.get(option)} | dict(given["answer"] or ())


def _to_flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def _spell_choice(text: str) -> str:
    return next((unit for unit in CHOICES["unit"] if unit.lower() == text.lower()), text.lower())


def _split_answer(text: str) -> tuple[str, str]:
    key, _, value = text.rpartition("=")
    topic, colon, code = key.partition(":")
    topic, value = topic.strip().lower(), value.strip().lower()
    if not colon or not value or topic not in TOPICS:
        raise ArgumentTypeError(f"'{text}' is not TOPIC:CODE=VALUE. The topics are {', '.join(TOPICS)}.")
    return answer_key(topic, code), value
