"""Lists the inputs that differ between two runs of a month, and gives each customer its own."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from billing.console.queries.review.totals import CustomerTotals
from billing.settlement.models import PoolCredit, Run
from billing.settlement.queries.changes.change import ChangedInput, name_hours
from billing.settlement.queries.changes.comparing import compare_runs
from billing.settlement.queries.changes.host import find_moved_shares
from billing.settlement.queries.changes.reasons import read_tariffs
from billing.settlement.queries.changes.series import read_series_changes
from customers.values.units import Bools

NAMED_EACH = 5
# With more changes than this, a pool credit's hours are named but not searched for their cause.
MAX_TRACED = 200


@dataclass
class Causes:
    """Why one customer moved."""

    changes: list[ChangedInput] = field(default_factory=list)
    more: int = 0
    share_moved: bool = False  # of a shared adjustment or a host charge, through other customers' energy
    pool_hours: str = ""
    pool_subjects: list[str] = field(default_factory=list)


class InputChanges:
    def __init__(self, before: Run, after: Run) -> None:
        self.before, self.after, self.hours = before, after, after.hours

    @cached_property
    def all(self) -> list[ChangedInput]:
        return compare_runs(self.before, self.after)

    def read(self, changes: list[ChangedInput]) -> list[ChangedInput]:
        read_series_changes(changes, self.hours)
        return changes

    def explain(self, rows: list[CustomerTotals]) -> list[Causes]:
        """For each row, whose `before` is from the earlier run."""
        ids = [row.customer_id for row in rows]
        tariffs, pool_hours = read_tariffs([self.before, self.after]), self._pool_hours_of(ids)
        own, host_codes = defaultdict(list), find_moved_shares(self.before, self.after)
        for change in self.all:
            own[change.customer_id].append(change)
        traced = self.read(self.all) if len(self.all) <= MAX_TRACED else []
        explained = []
        for row in rows:
            held, codes = tariffs[row.customer_id], host_codes[row.customer_id]
            shared = [change for change in own[None] if change.tariffs & held or change.host_code in codes]
            changes = [change for change in own[row.customer_id] + shared if _can_have_moved(change, row)]
            causes = Causes(changes[:NAMED_EACH], max(len(changes) - NAMED_EACH, 0))
            causes.share_moved = bool(row.moved("adjustments_cents")) and not any(c.is_adjustment for c in changes)
            causes.share_moved |= bool(codes - {change.host_code for change in changes})
            if row.moved("credits_cents"):
                mask = pool_hours[row.customer_id]
                causes.pool_hours = name_hours(mask, self.hours)
                subjects = (change.subject for change in traced if self._reaches_pool(change, mask))
                causes.pool_subjects = list(dict.fromkeys(subjects))[:NAMED_EACH]
            explained.append(causes)
        self.read([change for causes in explained for change in causes.changes])
        return explained

    def _pool_hours_of(self, customer_ids: list[int]) -> dict[int, Bools]:
        moved = {pk: np.zeros(self.hours.count, dtype=np.int64) for pk in customer_ids}
        for credit in PoolCredit.objects.filter(run__in=[self.before, self.after], customer__in=customer_ids):
            cents = credit.hours["credit_cents"]  # short of the month, if that is not over
            moved[credit.customer_id][: len(cents)] += cents if credit.run_id == self.after.pk else -cents
        return {pk: cents != 0 for pk, cents in moved.items()}

    def _reaches_pool(self, change: ChangedInput, mask: Bools) -> bool:
        if change.is_adjustment or not change.moves_money or not (change.hours is None or (change.hours & mask).any()):
            return False
        if change.customer_id:
            return change.customer_id in self._pool_members
        tariffs = [pair for run in (self.before, self.after) for pair in run.manifest.tariffs.items()]
        return any(code in change.tariffs and tariff.definition.pool for code, tariff in tariffs)

    @cached_property
    def _pool_members(self) -> set[int]:
        return set(PoolCredit.objects.filter(run__in=[self.before, self.after]).values_list("customer", flat=True))


def _can_have_moved(change: ChangedInput, row: CustomerTotals) -> bool:
    if not change.moves_money:
        return False
    if change.is_adjustment:
        return bool(change.host_code or row.moved("adjustments_cents"))
    return bool(change.customer_id or row.moved("hourly_cents") or row.moved("accounts_cents"))
