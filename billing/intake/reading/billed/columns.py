"""Tells which of a statement's columns hold the resource, the amount and its inputs."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from billing.intake.reading.errors import Unreadable
from billing.intake.reading.files.text import Row
from billing.intake.reading.layout.headers import Header, list_candidates
from billing.intake.reading.layout.layouts import MAX_HEADERS_TRIED, FoundLayout, Layout, find_title_label
from billing.intake.reading.layout.name_columns import NameColumn
from billing.intake.reading.layout.time_columns import FoundTiming, find_timing
from billing.intake.reading.layout.value_columns import ENERGY_UNITS, ValueColumn, find_title_unit
from billing.intake.reading.spelling import words
from billing.intake.reading.spelling.numbers import is_missing, is_number
from customers.values.wording import list_names

INPUTS = ("schedule", "meter", "price")
# Each option names a column by its heading.
COLUMN_OPTIONS = {f"{role}_column": role for role in ("resource", "amount", *INPUTS)}
NO_COLUMN = "none"
NOUNS = {"resource": "resource", "amount": "amount", "schedule": "schedule", "meter": "meter value", "price": "price"}
# Of Deadband's own hourly detail.
DETAIL_HEADINGS = {"item", "portion mwh", "hour price"}


def _ranks(*patterns: str) -> tuple[re.Pattern[str], ...]:
    return tuple(map(re.compile, patterns))


# From the best heading for each role to the worst. Units have been taken out.
_RANKS = {
    "amount": _ranks(
        r"^amount$",
        r"^(?:net|total|billed|invoiced?|settlement|hourly) .*\b(?:amount|amt|charges?)$|^amount (?:billed|due)$",
        r"\b(?:amount|amt|billed)\b|^(?:net|total)$|\b(?:charges?|debits?) (?:or )?credits?$",
        r"\b(?:charges?|debits?|credits?|settlement|payments?|dollars|cost|revenue|due)\b",
    ),
    "schedule": _ranks(r"^(?:net |final |total )?sched\w*$", r"sched|\bsch\b", r"forecast|planned|tagged"),
    "meter": _ranks(
        r"^(?:net |total )?(?:actuals?|metered)$",
        r"\b(?:actuals?|metered|measured|act)\b",
        r"\bmeter\b",
        r"\b(?:generation|gen|load|output|delivered|usage|consumption|production)\b",
    ),
    "price": _ranks(r"^hour(?:ly)? price$", r"^price$", r"\b(?:price|lmp|lbmp|index)\b", r"\brate\b|^(?!.*\bcost\b)"),
}
_NO_FIGURE = re.compile(r"\b(?:id|no|number|code|type|name|date|percent|pct|multiplier|rounding|status|flag|class)\b")
_A_PART = re.compile(r"\b(?:band|tier|pool|penalty|market sched\w*|instructed|deviation|variance|ytd|cumulative)")
_PART_COLUMN = re.compile(r"item|band|tier|portion|component|charge (?:type|code)")
_UNIT_WORDS = re.compile(r"\b(?:[mk]wh?|mwhrs?|amw|usd|cad|per|in)\b")


class Columns(NamedTuple):
    """`roles` has one entry for each value column. It is empty where the hours run across the top."""

    found: FoundLayout
    roles: tuple[str, ...]
    is_detail: bool

    @property
    def has_own_headings(self) -> bool:
        """Deadband's formats say that a charge is positive."""
        return {"resource", "hour_start", "amount"} <= set(self.found.header.cells)


def find_columns(rows: list[Row], chosen: Mapping[str, str]) -> Columns | None:
    """None if there is no table of hours. `chosen` holds any of COLUMN_OPTIONS."""
    doubt = None
    for header in islice(list_candidates(rows), MAX_HEADERS_TRIED):
        figures = {at for at in range(len(header.cells)) if name_role(_heading(header, at)) and _is_numeric(header, at)}
        # Small figures could pass for hours.
        blanked = [
            ["" if at in figures else cell for at, cell in enumerate(row)] for row in (header.cells, *header.sample)
        ]
        timing = find_timing(replace(header, cells=blanked[0], sample=blanked[1:]))
        if timing and not timing.timing.by_day:
            try:
                return _lay_out(header, timing, chosen)
            except Unreadable as refusal:
                doubt = doubt or refusal
    if doubt:
        raise doubt
    return None


def name_role(heading: str) -> str:
    """What a column or row of figures with this heading holds, if anything."""
    return next((role for role in (*INPUTS, "amount") if _rank(heading, role) is not None), "")


def _rank(heading: str, role: str) -> int | None:
    unit, name = words.find_unit(heading), " ".join(_UNIT_WORDS.sub(" ", words.spell(heading)).split())
    is_dollars = not unit and bool(re.search(r"\$|usd|dollars", heading, re.I))
    is_price = unit == "price" or (not unit and bool(re.search(r"\b(?:rate|index)\b", name)))
    is_money = not unit and not is_price and (is_dollars or any(each.search(name) for each in _RANKS["amount"]))
    is_energy = unit in ENERGY_UNITS or not (unit or is_price or is_money)
    if _NO_FIGURE.search(name) or not {"amount": is_money, "price": is_price}.get(role, is_energy):
        return None
    if role == "meter" and words.PLANNED.search(name):
        return None
    rank = next((rank for rank, pattern in enumerate(_RANKS[role]) if pattern.search(name)), None)
    if role == "amount":
        # An amount for one band is read only if a person says so.
        return None if _A_PART.search(name) else len(_RANKS[role]) if rank is None else rank
    return None if _A_PART.search(name) and rank != 0 else rank


def _heading(header: Header, at: int) -> str:
    return f"{header.groups[at]} {header.cells[at]}".strip()


def _is_numeric(header: Header, at: int) -> bool:
    texts = [text for text in header.list_texts(at, limit=20) if not is_missing(text)]
    return 2 * sum(map(is_number, texts)) >= len(texts) or bool(words.find_unit(header.cells[at]))


def _lay_out(header: Header, found: FoundTiming, chosen: Mapping[str, str]) -> Columns:
    taken = found.used | found.across_columns.keys()
    free = [at for at, cell in enumerate(header.cells) if cell and at not in taken]
    spelled = {at: words.spell(header.cells[at]) for at in free}
    is_detail, notes = set(spelled.values()) >= DETAIL_HEADINGS, list[str]()
    roles: dict[int, str] = {}
    if found.across_columns:
        values = [ValueColumn(at, "", when=when) for at, when in found.across_columns.items()]
        others = {"kind": [at for at in free if any(map(name_role, header.list_texts(at))) and _is_kind(spelled[at])]}
    else:
        roles = _find_figures(header, free, chosen, notes)
        values = [
            ValueColumn(at, _heading(header, at), unit=_find_unit(header, at, role)) for at, role in roles.items()
        ]
        others = {"part": [at for at in free if _PART_COLUMN.fullmatch(spelled[at]) and at not in roles]}
        others["entry"] = [at for at in free if spelled[at] == "entry" and is_detail]
    names = [NameColumn(own[0], role) for role, own in others.items() if own]
    free = [at for at in free if at not in roles and at not in {name.at for name in names}]
    ranks = {at: rank for at in free if (rank := _rank_resource(header, at)) is not None}
    if (at := _choose(header, "resource", ranks, free, chosen)) is not None:
        names.append(NameColumn(at, "resource"))
        free.remove(at)
    if free and not is_detail:
        notes.append(f"These columns are not read: {list_names([_heading(header, at) for at in free], 20)}.")
    layout = Layout(found.timing, tuple(names), tuple(values), "")
    laid = FoundLayout(layout, header, find_title_label(header), "", found.title_date, notes)
    return Columns(laid, tuple(roles.values()), is_detail)


def _is_kind(name: str) -> bool:
    return bool(words.QUALIFIER.search(name) or name in ("description", "series", "field"))


def _find_figures(header: Header, free: list[int], chosen: Mapping[str, str], notes: list[str]) -> dict[int, str]:
    """Each column's role. A statement may have its charges and its credits in two columns."""
    named = {
        at for at in free if name_role(_heading(header, at)) == "amount" and words.spell(header.cells[at]) == "amount"
    }
    numeric, roles = [at for at in free if at in named or _is_numeric(header, at)], dict[int, str]()
    for role in ("amount", *INPUTS):
        left = [at for at in numeric if at not in roles]
        ranks = {at: rank for at in left if (rank := _rank(_heading(header, at), role)) is not None}
        best = sorted((at for at in ranks if ranks[at] == min(ranks.values())), key=lambda at: _is_credit(header, at))
        if role == "amount" and not chosen.get("amount_column") and [_is_credit(header, at) for at in best] == [0, 1]:
            roles |= {best[0]: "amount", best[1]: "credit"}
            notes.append(f"An hour's amount is its '{header.cells[best[0]]}' less its '{header.cells[best[1]]}'.")
        elif (at := _choose(header, role, ranks, left, chosen)) is not None:
            roles[at] = role
            if ranks.get(at, 0) > 1 and not chosen.get(f"{role}_column"):
                notes.append(f"'{_heading(header, at)}' is read as the {NOUNS[role]}.")
    return roles


def _is_credit(header: Header, at: int) -> bool:
    return "credit" in words.spell(header.cells[at])


def _rank_resource(header: Header, at: int) -> int | None:
    name, texts = words.spell(header.cells[at]), header.list_texts(at, limit=10)
    if name == "resource":
        return -1
    is_other = re.search(r"\b(?:customer|index|node|hub|type|service|meter [a-z]{4,})\b", name) and name != "meter name"
    holds_units = bool(texts) and all(words.spell(text) in words.UNITS for text in texts)
    rank = words.rank_name(name)
    if rank is None or rank > 2 or is_other or holds_units or words.list_units(header.cells[at]):
        return None
    return 2 * rank + ("name" in name)


def _choose(header: Header, role: str, ranks: dict[int, int], able: list[int], chosen: Mapping[str, str]) -> int | None:
    """The best column. A tie is a question, and so is a statement with no amount."""
    option, line = f"{role}_column", header.row.line

    def ask(cause: str, among: list[int]) -> Unreadable:
        choices = {_heading(header, at): f"The column '{_heading(header, at)}'" for at in among[:20]}
        choices |= {} if role == "amount" else {NO_COLUMN: "None of these"}
        return Unreadable(cause, line=line, option=option if choices else None, choices=choices)

    if wanted := chosen.get(option, "").strip().casefold():
        if wanted == NO_COLUMN and role != "amount":
            return None
        if not (found := [at for at in able if _heading(header, at).casefold() == wanted]):
            raise ask(f"No column that could hold the {NOUNS[role]} is headed '{chosen[option][:60]}'.", able)
    else:
        found = [at for at, rank in ranks.items() if rank == min(ranks.values())]
    if len({_heading(header, at).casefold() for at in found}) < len(found):
        raise Unreadable(f"Two columns are named '{_heading(header, found[0])}'. Rename or remove one.", line=line)
    if len(found) > 1:
        raise ask(f"Several columns could hold the {NOUNS[role]}.", found)
    if role == "amount" and not found:
        unnamed = [at for at in able if not name_role(_heading(header, at)) and not words.list_units(header.cells[at])]
        raise ask("No column is headed as each hour's amount in dollars, such as 'amount'.", unnamed)
    return found[0] if found else None


def _find_unit(header: Header, at: int, role: str) -> str:
    if role not in ("schedule", "meter"):
        return "price" if role == "price" else ""
    units = (words.find_unit(_heading(header, at)), find_title_unit(header, besides="price"))
    return next((unit for unit in units if unit in ENERGY_UNITS), "")
