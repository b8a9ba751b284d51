"""Passes on a host's charges, a code at a time, once every chunk has given its customers' weights."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from django.db import IntegrityError, transaction

from billing.settlement.manifest import FrozenHostCode
from billing.settlement.models import ChunkResult, HostResult, HostRule, HostShare, Line, Run
from billing.settlement.queries.host.freezing import read_sums
from billing.settlement.queries.host.wording import describe_line
from customers.platform.bulk import insert_records
from customers.values.packing import Packed
from customers.values.units import Ints
from tariffs.engine.host import Sums, find_holders, share_sums

# A customer's id, and the arrays of its HostShare.
Share = tuple[int, dict[str, Ints]]


def pass_on_host_charges(run: Run, still_working: Callable[[], None]) -> None:
    """A code that another worker has stored is left as it is."""
    if not run.manifest.host_codes:
        return
    sharer = _Sharer(run)
    for frozen in run.manifest.host_codes:
        stored = HostResult.objects.filter(run=run, code=frozen.code)
        try:
            if not stored.exists():
                sharer.store(frozen)
        except IntegrityError:
            if not stored.exists():
                raise
        still_working()


class _Sharer:
    def __init__(self, run: Run) -> None:
        self.run, self.holdings = run, list[tuple[int, int, int, int]]()
        self.clauses: dict[int, set[str]] = defaultdict(set)
        weights: dict[str, dict[str, tuple[int, Ints]]] = defaultdict(dict)
        for done in ChunkResult.objects.filter(chunk__run=run).select_related("chunk").defer("stakes").iterator(4):
            for customer in done.chunk.manifest.customers:
                for rule in HostRule.WEIGHED:
                    if (name := f"{rule}:{customer.id}") in (done.host_weights or ()):
                        weights[rule][customer.code] = customer.id, done.host_weights[name]
                for resource in customer.resources:
                    for service in resource.services:
                        self.holdings.append((resource.id, service.start, service.stop, customer.id))
                        tariff = run.manifest.tariffs.get(service.tariff)
                        if tariff and tariff.definition.pass_through_clause:
                            self.clauses[customer.id].add(tariff.definition.pass_through_clause)
        # In order of code, which breaks ties.
        self.customer_ids = {rule: [own[code][0] for code in sorted(own)] for rule, own in weights.items()}
        self.weights = {rule: np.stack([own[code][1] for code in sorted(own)], axis=1) for rule, own in weights.items()}

    def store(self, frozen: FrozenHostCode) -> None:
        sums = read_sums(frozen, self.run.hours)
        total_kwh, shares = np.zeros_like(sums.cents), list[Share]()
        if frozen.rule == HostRule.Rule.DIRECT:
            holders = find_holders(sums, self.holdings)
            retained, shares = holders == 0, list(_group(sums, holders))
        else:
            if frozen.rule in self.weights:
                table, total_kwh = share_sums(sums, self.weights[frozen.rule])
                columns = zip(self.customer_ids[frozen.rule], np.ascontiguousarray(table.T), strict=True)
                shares = [(pk, {"cents": cents}) for pk, cents in columns if cents.any()]
            retained = total_kwh == 0
        packed = Packed.of({**sums._asdict(), "total_weight_kwh": total_kwh, "retained": retained})
        rows, lines = [], []
        for customer_id, arrays in shares:
            own, cents = Packed.of(arrays), int(arrays["cents"].sum())
            same = {"provider_id": self.run.provider_id, "run_id": self.run.pk, "customer_id": customer_id}
            rows.append(HostShare(code=frozen.code, sums=own, digest=own.digest, amount_cents=cents, **same))
            clause = frozen.clause or "; ".join(sorted(self.clauses[customer_id]))
            words = {"item": frozen.code, "description": describe_line(frozen), "clause": clause}
            lines.append(Line(kind=Line.Kind.HOST, amount_cents=cents, **words, **same))
        with transaction.atomic():
            HostResult.objects.create(
                run=self.run,
                code=frozen.code,
                sums=packed,
                digest=packed.digest,
                amount_cents=int(sums.cents.sum()),
                retained_cents=int(sums.cents[retained].sum()),
            )
            insert_records(rows)
            insert_records(lines)


def _group(sums: Sums, holders: Ints) -> Iterator[Share]:
    order = np.argsort(holders, kind="stable")
    customer_ids, firsts = np.unique(holders[order], return_index=True)
    for pk, numbers in zip(customer_ids.tolist(), np.split(order, firsts[1:]), strict=False):
        if pk:
            yield pk, {"number": numbers, "cents": sums.cents[numbers]}
