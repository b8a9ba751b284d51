"""The shipped tariffs, one TOML file each, and the reading and writing of that form."""

import tomllib
from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from tariffs.engine.definition import Definition


class InvalidDefinition(ValueError):
    pass


@cache
def shipped_definitions() -> Mapping[str, Definition]:
    definitions = (read_definition(path.read_text("utf-8")) for path in sorted(Path(__file__).parent.glob("*.toml")))
    return {definition.code: definition for definition in definitions}


def read_definition(toml: str) -> Definition:
    try:
        return check_definition(tomllib.loads(toml, parse_float=Decimal))
    except tomllib.TOMLDecodeError as error:
        raise InvalidDefinition(f"This is not TOML: {error}.") from error


def check_definition(content: Any) -> Definition:
    try:
        return Definition.model_validate(content)
    except ValidationError as error:
        faults = [f"{_place(fault['loc'])}{fault['msg'].removeprefix('Value error, ')}" for fault in error.errors()]
        raise InvalidDefinition("; ".join(faults) + ".") from error


def write_definition(definition: Definition) -> str:
    return tomli_w.dumps(definition.model_dump(exclude_none=True))


def _place(location: tuple[int | str, ...]) -> str:
    parts = [str(part + 1) if isinstance(part, int) else part for part in location]
    return f"{'.'.join(parts)}: " if parts else ""
