"""A point in the log's chain, written `SEQUENCE:HASH`. Kept elsewhere, it proves all the entries up to it."""

import re
from typing import NamedTuple, Self


class Head(NamedTuple):
    sequence: int
    hash: str

    def __str__(self) -> str:
        return f"{self.sequence}:{self.hash}"

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (match := re.fullmatch(r"([1-9][0-9]{0,17}):([0-9a-f]{64})", text.strip().lower())):
            raise ValueError("Write the head as the entry's number, a colon, and the 64 characters of its hash.")
        return cls(int(match[1]), match[2])
