"""Freezes a month's host charges under their rules, and reads them back as sums."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from billing.intake.models import HostPart
from billing.intake.queries.host.arriving import find_resource_id, name_days, to_cents
from billing.intake.queries.host.stored import Charges, lay_over, read_parts
from billing.settlement.manifest import FrozenHostCode
from billing.settlement.models import HostRule
from billing.settlement.queries.problems import Problem
from customers.models import Resource
from customers.queries.codes import Codes
from customers.values.months import MonthHours
from customers.values.packing import Packed
from customers.values.units import Ints, show_money
from customers.values.wording import list_names
from tariffs.engine.host import Sums, add_up


class HostFreezer:
    def __init__(self, hours: MonthHours) -> None:
        self.hours = hours
        self.problems: list[Problem] = []
        self.row_cents: dict[str, int] = {}  # by code, its rows rounded once in place of span by span

    def freeze(self) -> Iterator[FrozenHostCode]:
        by_code = read_parts(self.hours.month)
        rules = HostRule.in_force(self.hours.month) if by_code else {}
        for code, parts in by_code.items():
            if len((charges := lay_over(parts, self.hours)).units):
                yield self._freeze_code(code, parts, charges, rules.get(code.casefold()))

    def _freeze_code(self, code: str, parts: list[HostPart], charges: Charges, rule: HostRule | None) -> FrozenHostCode:
        terms = {name: getattr(rule, name) for name in ("name", "rule", "clause")} if rule else {"rule": ""}
        is_direct = terms["rule"] == HostRule.Rule.DIRECT
        found_since = self._find_resources(code, charges) if is_direct else {}
        sums = _add_up(charges, is_direct, found_since)
        amount_cents, self.row_cents[code] = int(sums.cents.sum()), to_cents(charges.total_units)
        if rule is None:
            message = (
                f"it has no rule for {self.hours.month.label}, so its {show_money(amount_cents)} has nowhere to go."
            )
            self.problems.append(Problem(kind="host_rule", subject=f"Charge code {code}", message=message))
        return FrozenHostCode(
            code=code,
            amount_cents=amount_cents,
            digest=digest_sums(sums),
            part_ids=[part.pk for part in parts],
            found_since=found_since,
            **terms,
        )

    def _find_resources(self, code: str, charges: Charges) -> dict[str, int]:
        """A resource that was known when its row was loaded is followed, whatever its code is now."""
        lost = [name for name, pk in charges.resources if pk not in self._resources]
        found = {name: pk for name in lost if (pk := find_resource_id(self._codes, name))}
        is_unknown = np.array(
            [False, *(pk not in self._resources and name not in found for name, pk in charges.resources)]
        )
        unknown = charges.where(is_unknown[charges.resource])
        names = sorted({f"'{charges.resources[at - 1][0]}'" for at in np.unique(unknown.resource).tolist()})
        for rows, what in (
            (unknown, f"an unknown resource, {list_names(names)}"),
            (charges.where(charges.resource == 0), "no resource"),
        ):
            if len(rows.units):
                days = name_days(self.hours.days[rows.start].tolist(), self.hours.month)
                amount = show_money(to_cents(rows.total_units))
                message = f"it goes to each resource's customer, but {amount} on {days} names {what}."
                self.problems.append(Problem(kind="host_resource", subject=f"Charge code {code}", message=message))
        return found

    @cached_property
    def _resources(self) -> dict[int | None, Any]:
        return {row.pk: row for row in Resource.objects.order_by().values_list("pk", "code", named=True)}

    @cached_property
    def _codes(self) -> Codes[Any]:
        return Codes(self._resources.values(), "resource")


def read_frozen_parts(frozen: FrozenHostCode) -> Sequence[HostPart]:
    return list(HostPart.objects.filter(pk__in=frozen.part_ids).select_related("statement__created_by"))


def read_sums(frozen: FrozenHostCode, hours: MonthHours) -> Sums:
    """Under the `direct` rule, a sum's resource is an id."""
    charges = lay_over(read_frozen_parts(frozen), hours)
    return _add_up(charges, frozen.rule == HostRule.Rule.DIRECT, frozen.found_since)


def digest_sums(sums: Sums) -> str:
    return Packed.of(sums._asdict()).digest


def _add_up(charges: Charges, is_direct: bool, found_since: Mapping[str, int]) -> Sums:
    ids: Ints = np.array([0, *(found_since.get(name) or pk or 0 for name, pk in charges.resources)], dtype=np.int64)
    return add_up(charges.start, charges.stop, ids[charges.resource] * is_direct, charges.units)
