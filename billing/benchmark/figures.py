from typing import NamedTuple


class Figure(NamedTuple):
    work: str
    seconds: float
    megabytes: int | None = None
    finding: str = ""
    target: str = ""
