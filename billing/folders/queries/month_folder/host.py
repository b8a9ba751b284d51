"""A run's host charges as a month folder has them: a row for each of its sums."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from billing.folders.queries.month_folder.files import HOST_CHARGES, Lines, code_cell, decimals, in_pieces, join_rows
from billing.settlement.manifest import FrozenResource
from billing.settlement.models import HostRule, Run
from billing.settlement.queries.host.freezing import read_sums
from customers.values.units import MONEY_PLACES

ROWS_AT_ONCE = 100_000


class HostWriter:
    def __init__(self, run: Run, held: Sequence[FrozenResource]) -> None:
        self.hours, self.codes = run.hours, run.manifest.host_codes
        self.names = {0: "", **{resource.id: resource.code for resource in held}}
        direct = (read_sums(frozen, self.hours) for frozen in self.codes if frozen.rule == HostRule.Rule.DIRECT)
        named = {pk for sums in direct for pk in np.unique(sums.resource).tolist()}
        # The run froze nothing of a resource that nobody held, not even its code.
        self.idle = {pk: f"(not in service: resource {pk})" for pk in sorted(named - self.names.keys())}
        self.names |= self.idle

    def heading(self) -> dict[str, Any]:
        rules = {frozen.code: frozen.model_dump(include={"rule", "name", "clause"}) for frozen in self.codes}
        return {
            key: value for key, value in (("host_charges", rules), ("idle_resources", [*self.idle.values()])) if value
        }

    def files(self) -> Iterator[tuple[str, Lines]]:
        return in_pieces(HOST_CHARGES, ("code", "start", "end", "amount", "resource"), self._rows(), ROWS_AT_ONCE)

    def _rows(self) -> Lines:
        stamps = [*self.hours.stamps, self.hours.stamp(self.hours.count)]
        cells = {pk: code_cell(name) for pk, name in self.names.items()}
        for frozen in self.codes:
            sums = read_sums(frozen, self.hours)
            for first in range(0, len(sums.cents), ROWS_AT_ONCE):
                start, stop, resource, cents = (column[first : first + ROWS_AT_ONCE] for column in sums)
                span = ([stamps[at] for at in column.tolist()] for column in (start, stop))
                resources = [cells[pk] for pk in resource.tolist()]
                yield join_rows(zip(repeat(code_cell(frozen.code)), *span, decimals(cents, MONEY_PLACES), resources))
