"""What a sheet is made of: rows of cells, or blocks of many rows that are held and written a column at a time.

A cell's type decides how it is written, so pass money and energy as Decimal (`to_dollars`, `to_mwh`).
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from customers.values.units import Bools, Ints, from_units

Cell = str | int | Decimal | date | datetime | bool | None
Row = Sequence[Cell]


@dataclass(frozen=True)
class Figures:
    """Whole numbers of 10**-places. A row that is not `given` is blank."""

    units: Ints
    places: int
    given: Bools | None = None

    @classmethod
    def of(cls, units: Sequence[int | None], places: int) -> "Figures":
        given = np.array([each is not None for each in units], np.bool_)
        return cls(np.array([each or 0 for each in units], np.int64), places, given)

    def take(self, rows: Ints) -> "Figures":
        return Figures(self.units[rows], self.places, None if self.given is None else self.given[rows])


@dataclass(frozen=True)
class Texts:
    """Each row picks one of a few."""

    choices: tuple[str, ...]
    picks: Ints

    def take(self, rows: Ints) -> "Texts":
        return Texts(self.choices, self.picks[rows])


# Or else an array of any cells, which is slower, or one cell for every row.
Column = Figures | Texts | NDArray[np.object_] | Cell


@dataclass(frozen=True)
class Block:
    """Columns by their headings. One that is absent is blank."""

    count: int
    columns: Mapping[str, Column]

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, Cell]]) -> "Block":
        headings = dict.fromkeys(chain(*rows))
        return cls(len(rows), {name: np.array([row.get(name) for row in rows], dtype=object) for name in headings})

    @classmethod
    def stack(cls, blocks: Sequence["Block"]) -> "Block":
        headings = dict.fromkeys(chain(*(block.columns for block in blocks)))
        return cls(sum(block.count for block in blocks), {name: _stack(blocks, name) for name in headings})

    def adding(self, **columns: Column) -> "Block":
        return Block(self.count, {**self.columns, **columns})

    def take(self, rows: Ints) -> "Block":
        taken = {
            name: own.take(rows) for name, own in self.columns.items() if isinstance(own, Figures | Texts | np.ndarray)
        }
        return Block(len(rows), {**self.columns, **taken})

    def negating(self, headings: Iterable[str]) -> "Block":
        chosen = {name: own for name in headings if isinstance(own := self.columns.get(name), Figures)}
        return self.adding(**{name: replace(own, units=-own.units) for name, own in chosen.items()})

    def cells(self, heading: str) -> list[Any]:
        match own := self.columns.get(heading):
            case Figures(units, places, given):
                shown = [True] * self.count if given is None else given.tolist()
                return [from_units(n, places) if show else None for n, show in zip(units.tolist(), shown, strict=True)]
            case Texts(choices, picks):
                return [choices[pick] for pick in picks.tolist()]
            case np.ndarray():
                return list(own)
        return [own] * self.count


class Sheet(NamedTuple):
    name: str
    columns: Sequence[str]
    rows: Iterable[Row | Block]
    widths: Sequence[int] = ()  # of the first columns in a workbook, in characters


def count_rows(part: Row | Block) -> int:
    return part.count if isinstance(part, Block) else 1


def each_row(columns: Sequence[str], rows: Iterable[Row | Block]) -> Iterator[Row]:
    for part in rows:
        yield from zip(*map(part.cells, columns), strict=True) if isinstance(part, Block) else [part]


def _stack(blocks: Sequence[Block], heading: str) -> Column:
    parts: list[tuple[Any, int]] = [(block.columns.get(heading), block.count) for block in blocks]
    present = [own for own, _ in parts if own is not None]
    if all(isinstance(own, Texts | str) for own in present):
        texts = [own if isinstance(own, Texts) else Texts((own or "",), np.zeros(n, np.int64)) for own, n in parts]
        starts = accumulate((len(own.choices) for own in texts), initial=0)
        picks = np.concatenate([own.picks + start for own, start in zip(texts, starts, strict=False)])
        return Texts(tuple(chain(*(own.choices for own in texts))), picks)
    if all(isinstance(own, Figures) and own.places == present[0].places for own in present):
        units = [np.zeros(n, np.int64) if own is None else own.units for own, n in parts]
        given = [np.full(n, own is not None) if own is None or own.given is None else own.given for own, n in parts]
        return Figures(np.concatenate(units), present[0].places, np.concatenate(given))
    return np.array([cell for block in blocks for cell in block.cells(heading)], dtype=object)
