"""The addresses that an explanation's templates link to. Each way in supplies its own."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Links:
    """What has no address is shown as plain text."""

    line: Callable[[int], str]  # line id
    resource: Callable[[int], str]  # resource id; the page takes ?day=YYYY-MM-DD
    hour: Callable[[int, int], str]  # resource id, position
    pool_hour: Callable[[int], str]  # position
    source: Callable[[int], str] | None = None
    tariff: Callable[[int], str] | None = None
    statement: Callable[[int], str] | None = None  # a host's
