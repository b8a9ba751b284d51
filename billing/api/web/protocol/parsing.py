import json
from collections.abc import Mapping
from decimal import Decimal
from typing import IO, Any, NoReturn

from rest_framework.exceptions import ParseError
from rest_framework.parsers import BaseParser


class ExactJsonParser(BaseParser):
    """Reads a number with a fraction as a Decimal, so that none passes through a float."""

    media_type = "application/json"

    def parse(self, stream: IO[bytes], media_type: str | None = None, parser_context: Mapping | None = None) -> Any:
        try:
            text = stream.read().decode("utf-8-sig")
            return json.loads(text, parse_float=Decimal, parse_constant=_refuse, object_pairs_hook=_each_key_once)
        except (ArithmeticError, RecursionError):
            raise ParseError("The body has a number too large or is nested too deeply.") from None
        except ValueError as error:
            raise ParseError(f"The body is not JSON in UTF-8: {error}.") from None


def _refuse(constant: str) -> NoReturn:
    raise ValueError(f"{constant} is not a number")


def _each_key_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) != len(pairs):
        raise ParseError("An object in the body gives one key twice.")
    return content
