"""Month-end's second step: share each hour's penalties among the customers who had none."""

import numpy as np
from django.db import transaction

from billing.settlement.models import ChunkResult, Line, PoolCredit, PoolResult, Run
from customers.platform.bulk import insert_records
from customers.values.packing import Packed
from tariffs.engine.pool import Stake, share_pool


def credit_pool(run: Run) -> None:
    """Raises IntegrityError, and stores nothing, if another worker has credited this run."""
    stakes, customer_ids = {}, {}
    for done in ChunkResult.objects.filter(chunk__run=run, stakes__isnull=False).select_related("chunk").iterator(4):
        for customer in done.chunk.customers:
            if f"weight_kwh:{customer.id}" in done.stakes:
                customer_ids[customer.code] = customer.id
                stakes[customer.code] = Stake(
                    done.stakes[f"penalty_cents:{customer.id}"], done.stakes[f"weight_kwh:{customer.id}"]
                )
    pool = share_pool(stakes, run.manifest.hour_count)
    clauses = _clauses_by_customer(run)
    credits, lines = [], []
    for code, credit_cents in pool.credit_cents.items():
        owner = {"run": run, "customer_id": customer_ids[code]}
        arrays = {
            "credit_cents": credit_cents,
            "weight_kwh": pool.weight_kwh[code],
            "penalty_cents": stakes[code].penalty_cents,
        }
        hours, cents = Packed.of(arrays), int(credit_cents.sum())
        credits.append(PoolCredit(hours=hours, digest=hours.digest, credit_cents=cents, **owner))
        if cents:
            lines.append(
                Line(
                    kind=Line.Kind.POOL,
                    description="Share of other customers' penalties",
                    clause="; ".join(clauses[customer_ids[code]]),
                    hour_count=int(np.count_nonzero(credit_cents)),
                    amount_cents=cents,
                    **owner,
                )
            )
    with transaction.atomic():
        PoolResult.objects.create(
            run=run,
            hours=Packed.of(
                {name: getattr(pool, name) for name in ("pool_cents", "total_weight_kwh", "undistributed_cents")}
            ),
            penalty_cents=int(pool.pool_cents.sum()),
            credit_cents=sum(credit.credit_cents for credit in credits),
            undistributed_cents=int(pool.undistributed_cents.sum()),
        )
        insert_records(credits)
        insert_records(lines)


def _clauses_by_customer(run: Run) -> dict[int, list[str]]:
    by_tariff = {t.id: t.definition.pool.clause for t in run.manifest.tariffs.values() if t.definition.pool}
    clauses: dict[int, set[str]] = {}
    for customer_id, tariff_id in (
        run.services.filter(tariff__in=by_tariff).values_list("customer", "tariff").distinct()
    ):
        clauses.setdefault(customer_id, set()).add(by_tariff[tariff_id])
    return {customer_id: sorted(own) for customer_id, own in clauses.items()}
