"""Lists the inputs that differ between two runs of a month, and gives each customer its own."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from billing.console.queries.changes.change import ChangedInput, name_hours, paired
from billing.console.queries.changes.resources import compare_resources
from billing.console.queries.changes.run_wide import compare_run_wide
from billing.console.queries.changes.series import read_series_changes
from billing.console.queries.review.totals import CustomerTotals
from billing.settlement.manifest import ChunkManifest, FrozenCustomer
from billing.settlement.models import PoolCredit, Run
from customers.values.units import Bools

NAMED_EACH = 5
# With more changes than this, a pool credit's hours are named but not searched for their cause.
MAX_TRACED = 200


@dataclass
class Causes:
    """Why one customer moved."""

    changes: list[ChangedInput] = field(default_factory=list)
    more: int = 0
    share_moved: bool = False  # of a shared adjustment, through other customers' energy
    pool_hours: str = ""
    pool_subjects: list[str] = field(default_factory=list)


class InputChanges:
    def __init__(self, before: Run, after: Run) -> None:
        self.before, self.after, self.hours = before, after, after.hours

    @cached_property
    def all(self) -> list[ChangedInput]:
        changes = list(compare_run_wide(self.before, self.after))
        for old, new, customer in paired(*self._customers_in_differing_chunks()):
            for change in compare_resources(old.resources if old else [], new.resources if new else [], self.hours):
                change.customer_id = customer.id
                changes.append(change)
            if old and new and old.code != new.code:
                what = f"its code, which breaks ties in the pool, was {old.code}"
                changes.append(ChangedInput(f"Customer {new.code}", what, customer_id=new.id))
        return changes

    def read(self, changes: list[ChangedInput]) -> list[ChangedInput]:
        read_series_changes(changes, self.hours)
        return changes

    def explain(self, rows: list[CustomerTotals]) -> list[Causes]:
        """For each row, whose `before` is from the earlier run."""
        ids = [row.customer_id for row in rows]
        tariffs, pool_hours = self._tariffs_of(ids), self._pool_hours_of(ids)
        own = defaultdict(list)
        for change in self.all:
            own[change.customer_id].append(change)
        traced = self.read(self.all) if len(self.all) <= MAX_TRACED else []
        explained = []
        for row in rows:
            shared = [change for change in own[None] if change.tariffs & tariffs[row.customer_id]]
            changes = [change for change in own[row.customer_id] + shared if _can_have_moved(change, row)]
            causes = Causes(changes[:NAMED_EACH], max(len(changes) - NAMED_EACH, 0))
            causes.share_moved = bool(row.moved("adjustments_cents")) and not any(c.is_adjustment for c in changes)
            if row.moved("credits_cents"):
                mask = pool_hours[row.customer_id]
                causes.pool_hours = name_hours(mask, self.hours)
                subjects = (change.subject for change in traced if self._reaches_pool(change, mask))
                causes.pool_subjects = list(dict.fromkeys(subjects))[:NAMED_EACH]
            explained.append(causes)
        self.read([change for causes in explained for change in causes.changes])
        return explained

    def _customers_in_differing_chunks(self) -> list[dict[int, FrozenCustomer]]:
        """A chunk whose text is in both runs holds no change, and is not worth parsing."""
        texts = [list(run.chunks.values_list("text", flat=True)) for run in (self.before, self.after)]
        same = set(texts[0]) & set(texts[1])
        chunks = [[ChunkManifest.model_validate_json(text) for text in side if text not in same] for side in texts]
        return [{customer.id: customer for chunk in side for customer in chunk.customers} for side in chunks]

    def _tariffs_of(self, customer_ids: list[int]) -> dict[int, set[str]]:
        tariffs = defaultdict(set)
        for run in (self.before, self.after):
            served = run.services.filter(customer__in=customer_ids).values_list("customer", "tariff__code")
            for customer_id, code in served.distinct():
                tariffs[customer_id].add(code)
        return tariffs

    def _pool_hours_of(self, customer_ids: list[int]) -> dict[int, Bools]:
        moved = {pk: np.zeros(self.hours.count, dtype=np.int64) for pk in customer_ids}
        for credit in PoolCredit.objects.filter(run__in=[self.before, self.after], customer__in=customer_ids):
            moved[credit.customer_id] += credit.hours["credit_cents"] * (1 if credit.run_id == self.after.pk else -1)
        return {pk: cents != 0 for pk, cents in moved.items()}

    def _reaches_pool(self, change: ChangedInput, mask: Bools) -> bool:
        if change.is_adjustment or not (change.hours is None or (change.hours & mask).any()):
            return False
        if change.customer_id:
            return change.customer_id in self._pool_members
        tariffs = [pair for run in (self.before, self.after) for pair in run.manifest.tariffs.items()]
        return any(code in change.tariffs and tariff.definition.pool for code, tariff in tariffs)

    @cached_property
    def _pool_members(self) -> set[int]:
        return set(PoolCredit.objects.filter(run__in=[self.before, self.after]).values_list("customer", flat=True))


def _can_have_moved(change: ChangedInput, row: CustomerTotals) -> bool:
    if change.is_adjustment:
        return bool(row.moved("adjustments_cents"))
    return bool(change.customer_id or row.moved("hourly_cents") or row.moved("accounts_cents"))
