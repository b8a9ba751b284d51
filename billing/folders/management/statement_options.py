"""The flags of `check_statement`."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Mapping
from dataclasses import fields
from datetime import date
from pathlib import Path
from typing import Any

from billing.folders.queries.month_folder.heading import read_definition_file
from billing.folders.queries.statements.basis import SCOPES, SIGNS
from billing.folders.queries.statements.own_figures import Traits
from billing.intake.management.reading_options import add_reading_options
from billing.intake.reading import parse_number
from billing.intake.reading.billed import COLUMN_OPTIONS, NO_COLUMN, NOUNS
from customers.errors import Refused
from customers.models.resources import Technology
from customers.values.months import FIRST_YEAR, LAST_YEAR
from customers.values.units import LIMIT_PERCENT_PLACES, MONEY_PLACES, MWH_PLACES, from_units, to_units
from tariffs.definitions import InvalidDefinition, shipped_definitions
from tariffs.engine.definition import Definition


def add_statement_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--sign", choices=list(SIGNS), help="which of the two the statement shows as positive (default: detected)")
    add("--tolerance", type=_scaled(MONEY_PLACES, 10**6), default=0, metavar="DOLLARS", help="hide hours this close")
    add("--only", choices=list(SCOPES)[1:], help="check only the customers that it names, or the hours that it lists")
    add(
        "--resource",
        metavar="CODE",
        help="the resource of a statement that names none; with no folder, the one to check",
    )
    for option, role in COLUMN_OPTIONS.items():
        text = f"the heading of its {NOUNS[role]}{'' if role == 'amount' else f', or {NO_COLUMN}'}"
        add(f"--{option.replace('_', '-')}", metavar="HEADING", help=text)
    add = parser.add_argument_group("with no folder", "The statement is checked on its own figures.").add_argument
    add("--tariff", metavar="CODE", help=f"one of {', '.join(shipped_definitions())}, or a definition's TOML file")
    add("--timezone", metavar="ZONE", help="the provider's, such as America/Los_Angeles")
    add("--technology", choices=Technology.values, type=str.lower, default="")
    add("--intermittent", action="store_true", help="it is not dispatchable, and cannot store its fuel")
    add("--testing-start", dest="testing_start_date", type=_day, metavar="DATE")
    add("--commercial-operation", dest="commercial_operation_date", type=_day, metavar="DATE")
    add("--bandwidth-percent", dest="bandwidth_ppm", type=_scaled(LIMIT_PERCENT_PLACES, 1000), metavar="PERCENT")
    add("--bandwidth-mw", dest="bandwidth_kw", type=_scaled(MWH_PLACES, 50_000), metavar="MW")
    add("--settle-in-energy", action="store_true")
    add_reading_options(parser, without=("series", "peak_timezone"))


def take_traits(options: Mapping[str, Any]) -> Traits:
    return Traits(**{field.name: options[field.name] for field in fields(Traits)})


def find_definition(text: str) -> Definition:
    if shipped := shipped_definitions().get(text.strip().lower()):
        return shipped
    if not Path(text).is_file():
        raise Refused(f"'{text[:70]}' is no file, and no shipped tariff. Those are {', '.join(shipped_definitions())}.")
    try:
        return read_definition_file(Path(text), text)
    except InvalidDefinition as error:
        raise Refused(str(error)) from error


def _scaled(places: int, most: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        try:
            number = parse_number(text.removesuffix("%"))
        except ValueError as error:
            raise ArgumentTypeError(str(error)) from None
        if not 0 <= number <= most or from_units(units := to_units(number, places), places) != number:
            raise ArgumentTypeError(f"'{text}' is not a number from 0 to {most:,} with up to {places} decimals.")
        return units

    return read


def _day(text: str) -> date:
    try:
        if FIRST_YEAR < (day := date.fromisoformat(text)).year < LAST_YEAR:
            return day
    except ValueError:
        pass
    raise ArgumentTypeError(f"'{text}' is not a date such as 2026-07-01.")
