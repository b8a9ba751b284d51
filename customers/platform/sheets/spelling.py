"""Turns a block into text with no work in Python for each cell: every piece is looked up, and all are joined once."""

from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from customers.platform.sheets.blocks import Cell, Figures, Texts

# Text for each row of a block, or one text for them all.
Piece = NDArray[np.object_] | str
# Whole parts below this are looked up.
TABLED = 10_000


def plain_text(cell: Cell) -> str:
    match cell:
        case None:
            return ""
        case str():
            return cell
        case bool():
            return "true" if cell else "false"
        case int():
            return str(cell)
        case Decimal():
            return f"{cell:f}"
        case date():
            return cell.isoformat()
    raise TypeError(f"A cell cannot hold a {type(cell).__name__}.")


def spell_figures(figures: Figures, before: str, after: str, blank: str) -> list[Piece]:
    """Each as `plain_text` spells its Decimal, between `before` and `after`."""
    whole, fraction = np.divmod(np.abs(figures.units), 10**figures.places)
    is_negative = figures.units < 0
    wholes = _wholes(before)[np.minimum(whole, TABLED - 1) + TABLED * is_negative]
    if len(large := np.flatnonzero(whole >= TABLED)):
        wholes[large] = [f"{before}{each}" for each in np.where(is_negative, -whole, whole)[large].tolist()]
    fractions = _fractions(figures.places, after)[fraction]
    if figures.given is not None:
        wholes[~figures.given], fractions[~figures.given] = blank, ""
    return [wholes, fractions]


def spell_each(column: Texts | NDArray[np.object_] | Cell, spell: Callable[[Cell], str]) -> Piece:
    if isinstance(column, Texts):
        return _spell_choices(column.choices, spell)[column.picks]
    return _table(map(spell, column)) if isinstance(column, np.ndarray) else spell(column)


def join_pieces(count: int, pieces: Iterable[Piece]) -> str:
    """Row after row."""
    merged: list[Piece] = []
    for piece in pieces:
        if merged and isinstance(piece, str) and isinstance(merged[-1], str):
            merged[-1] += piece
        else:
            merged.append(piece)
    texts = [""] * (count * len(merged))
    for at, piece in enumerate(merged):
        texts[at :: len(merged)] = [piece] * count if isinstance(piece, str) else piece.tolist()
    return "".join(texts)


@cache
def _wholes(before: str) -> NDArray[np.object_]:
    return _table(f"{before}{sign}{whole}" for sign in ("", "-") for whole in range(TABLED))


@cache
def _fractions(places: int, after: str) -> NDArray[np.object_]:
    return _table(f".{fraction:0{places}}{after}" if places else after for fraction in range(10**places))


@lru_cache(maxsize=64)
def _spell_choices(choices: tuple[str, ...], spell: Callable[[Cell], str]) -> NDArray[np.object_]:
    return _table(map(spell, choices))


def _table(texts: Iterable[str]) -> NDArray[np.object_]:
    return np.array(list(texts), dtype=object)
