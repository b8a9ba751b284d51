"""Who gets what of each of a run's host charges, by the weights that its chunks stored."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from billing.settlement.manifest import FrozenCustomer, FrozenHostCode
from billing.settlement.models import ChunkResult, HostResult, HostRule, HostShare, Run
from billing.settlement.queries.host.freezing import read_sums
from customers.values.packing import Packed
from customers.values.units import Ints
from tariffs.engine.host import Sums, find_holders, share_sums


class Shared(NamedTuple):
    """Not yet saved."""

    result: HostResult
    shares: list[HostShare]


class Sharer:
    def __init__(self, run: Run) -> None:
        self.run, self._holdings = run, list[tuple[int, int, int, int]]()
        self._clauses: dict[int, set[str]] = defaultdict(set)
        weights: dict[str, dict[str, tuple[int, Ints]]] = defaultdict(dict)
        for done in ChunkResult.objects.filter(chunk__run=run).select_related("chunk").defer("stakes").iterator(4):
            for customer in done.chunk.manifest.customers:
                self._note_services(customer)
                for rule in HostRule.WEIGHED:
                    if (name := f"{rule}:{customer.id}") in (done.host_weights or ()):
                        weights[rule][customer.code] = customer.id, done.host_weights[name]
        # By rule, a column for each customer in order of code, which breaks ties.
        self.customer_ids = {rule: [own[code][0] for code in sorted(own)] for rule, own in weights.items()}
        self.weights = {rule: np.stack([own[code][1] for code in sorted(own)], axis=1) for rule, own in weights.items()}

    def share(self, frozen: FrozenHostCode) -> Shared:
        sums = read_sums(frozen, self.run.hours)
        total_kwh, by_customer = np.zeros_like(sums.cents), dict[int, dict[str, Ints]]()
        if frozen.rule in self.weights:
            table, total_kwh = share_sums(sums, self.weights[frozen.rule])
            columns = zip(self.customer_ids[frozen.rule], np.ascontiguousarray(table.T), strict=True)
            by_customer = {pk: {"cents": cents} for pk, cents in columns if cents.any()}
        retained = total_kwh == 0
        if frozen.rule == HostRule.Rule.DIRECT:
            holders = find_holders(sums, self._holdings)
            retained, by_customer = holders == 0, dict(_group(sums, holders))
        same = {"provider_id": self.run.provider_id, "run_id": self.run.pk, "code": frozen.code}
        shares = []
        for pk, arrays in by_customer.items():
            own, cents = Packed.of(arrays), int(arrays["cents"].sum())
            shares.append(HostShare(customer_id=pk, sums=own, digest=own.digest, amount_cents=cents, **same))
        packed = Packed.of({**sums._asdict(), "total_weight_kwh": total_kwh, "retained": retained})
        totals = {"amount_cents": int(sums.cents.sum()), "retained_cents": int(sums.cents[retained].sum())}
        return Shared(HostResult(sums=packed, digest=packed.digest, **totals, **same), shares)

    def clause(self, frozen: FrozenHostCode, customer_id: int) -> str:
        return frozen.clause or "; ".join(sorted(self._clauses[customer_id]))

    def _note_services(self, customer: FrozenCustomer) -> None:
        for resource in customer.resources:
            for service in resource.services:
                self._holdings.append((resource.id, service.start, service.stop, customer.id))
                tariff = self.run.manifest.tariffs.get(service.tariff)
                if tariff and tariff.definition.pass_through_clause:
                    self._clauses[customer.id].add(tariff.definition.pass_through_clause)


def _group(sums: Sums, holders: Ints) -> Iterator[tuple[int, dict[str, Ints]]]:
    order = np.argsort(holders, kind="stable")
    customer_ids, firsts = np.unique(holders[order], return_index=True)
    for pk, numbers in zip(customer_ids.tolist(), np.split(order, firsts[1:]), strict=False):
        if pk:
            yield pk, {"number": numbers, "cents": sums.cents[numbers]}
