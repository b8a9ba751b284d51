"""month.toml, and the tariff definitions that it names."""

import re
import tomllib
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from billing.folders.queries.month_folder.clock import read_clock
from billing.folders.queries.month_folder.report import FolderReport
from billing.intake.reading.options import TOPICS, answer_key
from billing.settlement.manifest import INDEX_KEYS
from billing.settlement.models import HostRule
from customers.models import OffsetReading
from customers.models.base import validate_code
from customers.models.providers import known_timezones
from customers.values.months import FIRST_YEAR, LAST_YEAR, Month
from customers.values.zones import Clock
from tariffs.definitions import InvalidDefinition, check_definition, read_definition, shipped_definitions
from tariffs.engine.definition import Definition

HEADING = "month.toml"
MAX_TOML_BYTES = 2**20
KEYS: tuple[str, ...] = ("provider", "timezone", "month", "offset_waives", "through_date", "tariffs", "tag_answers")
KEYS += ("host_charges", "idle_resources", "clock")
READING_KEYS = ("banding", "negative_prices", "price_basis", "cost_hours")


@dataclass(frozen=True)
class FolderTariff:
    definition: Definition
    indexes: dict[str, str]  # by one of INDEX_KEYS

    @property
    def needed_indexes(self) -> tuple[str, ...]:
        needs = {"cost": self.definition.pricing.greater_of_cost, "instructed_price": self.definition.by_interval}
        return "price", *(key for key, is_needed in needs.items() if is_needed)


@dataclass
class Heading:
    provider: str
    timezone: str
    month: Month
    offset_waives: str
    through_date: date | None  # of a month-to-date run
    tariffs: dict[str, FolderTariff] = field(default_factory=dict)
    faulty_tariffs: set[str] = field(default_factory=set)
    tag_answers: dict[str, str] = field(default_factory=dict)
    host_rules: dict[str, dict[str, str]] = field(default_factory=dict)  # by code. A faulty one is empty
    idle_resources: list[str] = field(default_factory=list)  # known, though nobody holds them in the month
    clock: Clock | None = None


class _Unreadable(Exception):
    pass


def read_heading(folder: Path, report: FolderReport) -> Heading | None:
    """None if the month or its time zone is unknown, for then no other file can be read."""
    try:
        content = tomllib.loads(_read_text(folder / HEADING))
    except (_Unreadable, tomllib.TOMLDecodeError, RecursionError) as error:
        report.faults.append(f"{HEADING}: {error}.")
        return None
    faults = [f"'{key}' is not one of its keys ({', '.join(KEYS)})." for key in content if key not in KEYS]
    provider, timezone = content.get("provider"), content.get("timezone")
    if not (isinstance(provider, str) and provider.isprintable() and 0 < len(provider) <= 200):
        faults.append("'provider' must be the provider's name, in quotes, of up to 200 characters.")
        provider = "Unnamed"
    if not (isinstance(timezone, str) and timezone in known_timezones()):
        faults.append(_wrong("timezone", timezone, "a time zone name such as America/Los_Angeles"))
        timezone = None
    month = _read_month(content.get("month"), faults)
    offset_waives = content.get("offset_waives") or OffsetReading.Waives.SMALLER.value
    if offset_waives not in OffsetReading.Waives.values:
        faults.append(_wrong("offset_waives", offset_waives, f"one of {', '.join(OffsetReading.Waives.values)}"))
        offset_waives = OffsetReading.Waives.SMALLER.value
    through_date = content.get("through_date")
    if through_date is not None and not (type(through_date) is date and str(through_date).startswith(month or "")):
        faults.append(_wrong("through_date", through_date, "a date in the month, without quotes"))
        through_date = None
    tables = content.get("tariffs", {})
    if not isinstance(tables, dict):
        faults.append("'tariffs' must hold a table for each tariff, such as [tariffs.pge-4].")
        tables = {}
    tariffs = {code: _read_tariff(folder, code, table, faults) for code, table in tables.items()}
    answers = _read_tag_answers(content.get("tag_answers", {}), faults)
    host_rules = _read_host_rules(content.get("host_charges", {}), faults)
    idle = content.get("idle_resources", [])
    if not (isinstance(idle, list) and all(isinstance(code, str) for code in idle)):
        faults.append("'idle_resources' must be a list of resources' codes, in quotes.")
        idle = []
    clock = None
    try:
        clock = read_clock(content["clock"], month, timezone) if "clock" in content and month and timezone else None
    except ValueError:
        faults.append("[clock] must give the month's 'hours', and its 'offsets' from its first midnight on.")
    report.faults += [f"{HEADING}: {fault}" for fault in faults]
    if month is None or timezone is None:
        return None
    sound = {code: tariff for code, tariff in tariffs.items() if tariff}
    faulty = tariffs.keys() - sound.keys()
    return Heading(
        provider, timezone, month, offset_waives, through_date, sound, faulty, answers, host_rules, idle, clock
    )


def definition_path(code: str) -> str:
    return f"tariffs/{code}.toml"


def read_definition_file(path: Path, name: str) -> Definition:
    try:
        return read_definition(_read_text(path))
    except (_Unreadable, InvalidDefinition, RecursionError) as error:
        raise InvalidDefinition(f"{name}: {str(error).removesuffix('.')}.") from error


def _read_month(text: Any, faults: list[str]) -> Month | None:
    try:
        month = Month(str(text))
    except ValueError:
        month = None
    if month and FIRST_YEAR < month.first_date.year < LAST_YEAR:
        return month
    faults.append(_wrong("month", text, f'a month from {FIRST_YEAR + 1} to {LAST_YEAR - 1}, such as "2025-11"'))
    return None


def _read_tag_answers(table: Any, faults: list[str]) -> dict[str, str]:
    if isinstance(table, dict) and all(
        key.startswith(("status:", "type:")) and answer in list(TOPICS["status"]) for key, answer in table.items()
    ):
        return {answer_key(*key.split(":", 1)): answer for key, answer in table.items()}
    faults.append("""[tag_answers] takes lines such as "status:held" = "counts" and "type:loss" = "ignored".""")
    return {}


def _read_host_rules(table: Any, faults: list[str]) -> dict[str, dict[str, str]]:
    """Each is a rule, or a table of it with a name and a clause."""
    if not isinstance(table, dict):
        faults.append("""[host_charges] takes lines such as "64770" = "load".""")
        return {}
    rules: dict[str, dict[str, str]] = {code: {} for code in table}
    for code, given in table.items():
        terms = given if isinstance(given, dict) else {"rule": given}
        if terms.keys() - {"rule", "name", "clause"} or not all(isinstance(text, str) for text in terms.values()):
            faults.append(f"[host_charges]: '{code:.70}' takes a rule in quotes, or a table of rule, name and clause.")
        elif terms.get("rule") not in HostRule.Rule.values:
            wanted = f"one of {', '.join(HostRule.Rule.values)}"
            faults.append(f"[host_charges]: '{code:.70}': {_wrong('rule', terms.get('rule'), wanted)}")
        else:
            rules[code] = {"name": code, **terms}
    return rules


def _read_tariff(folder: Path, code: str, table: Any, faults: list[str]) -> FolderTariff | None:
    if not isinstance(table, dict):
        faults.append(f"'tariffs.{code}' must be a table.")
        return None
    known = (*INDEX_KEYS, *READING_KEYS)
    own = [f"'{key}' is not one of its keys ({', '.join(known)})." for key in table if key not in known]
    indexes = {key: table[key] for key in INDEX_KEYS if table.get(key, "") != ""}
    for key, name in list(indexes.items()):
        if not (isinstance(name, str) and re.search(validate_code.regex, name) and len(name) <= 64):
            own.append(_wrong(key, name, "an index's name, in quotes, of up to 64 characters"))
            del indexes[key]
    tariff = None
    try:
        readings = {key: table[key] for key in READING_KEYS if table.get(key, "") != ""}
        definition = check_definition(_find_definition(folder, code).model_dump() | readings)
        tariff = FolderTariff(definition, indexes)
        if definition.by_interval and "long_price" in indexes:
            own.append("a tariff that settles by interval has no 'long_price'.")
        if "instructed_price" in indexes and not definition.by_interval:
            own.append("only a tariff that settles by interval has an 'instructed_price'.")
    except InvalidDefinition as error:
        own.append(str(error))
    faults += [f"[tariffs.{code}]: {fault}" for fault in own]
    return None if own else tariff


def _find_definition(folder: Path, code: str) -> Definition:
    """The folder's own comes before a shipped one."""
    path = next((path for path in folder.glob(definition_path("*")) if path.stem == code), None)
    if path is None:
        if code in shipped_definitions():
            return shipped_definitions()[code]
        raise InvalidDefinition(
            f"unknown tariff. Define it in {definition_path(code)}, or use one of {', '.join(shipped_definitions())}."
        )
    definition = read_definition_file(path, definition_path(code))
    if definition.code != code:
        raise InvalidDefinition(f"{definition_path(code)} has the code '{definition.code}'.")
    return definition


def _read_text(path: Path) -> str:
    try:
        if path.stat().st_size > MAX_TOML_BYTES:
            raise _Unreadable("the file is larger than 1 MB")
        content = path.read_bytes()
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except FileNotFoundError:
        raise _Unreadable("the file is missing") from None
    except OSError as error:
        raise _Unreadable(f"the file cannot be read ({error.strerror})") from error
    except UnicodeDecodeError:
        raise _Unreadable("the file is not UTF-8 text") from None


def _wrong(key: str, value: Any, wanted: str) -> str:
    return f"'{key}' is missing. Give {wanted}." if value is None else f"{key} '{value!s:.70}' is not {wanted}."
