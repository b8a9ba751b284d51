"""Month-end's last step: adjustments, each customer's totals, and the digest of the results."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from django.db.models import Sum
from django.utils import timezone

from billing.settlement.manifest import FrozenAdjustment
from billing.settlement.models import Adjustment, Draft, Line, Run
from billing.settlement.models.line_kinds import SUBTOTALS, TREATMENTS
from billing.settlement.queries.checks import in_hours
from billing.settlement.queries.problems import CannotSettle, Problem
from billing.settlement.queries.runs import digest_results
from customers.access.actors import Actor
from customers.access.tenancy import provider_lock
from customers.platform.activity import log
from customers.platform.bulk import insert_records
from customers.values.units import show_money, show_mwh
from tariffs.engine.pool import share_amount
from tariffs.engine.results import Flag

# Warnings are stored on the run's row, so their number is bounded.
MAX_REWARD_WARNINGS = 50
MAX_NAMED_STRETCHES = 3


def finish_run(run: Run) -> None:
    """Raises CannotSettle if a shared adjustment has no energy to be shared by."""
    adjustment_lines = _adjustment_lines(run)
    drafts = list(_drafts(run, adjustment_lines))
    warnings = [*run.warnings, *(warning.model_dump(exclude_defaults=True) for warning in _rewards(run))]
    with provider_lock(run.provider):
        if not Run.objects.filter(pk=run.pk, state=Run.State.FINISHING).exists():
            return
        insert_records(adjustment_lines)
        insert_records(drafts)
        digest = digest_results(run)
        Run.objects.filter(pk=run.pk).update(
            state=Run.State.FINISHED, finished_at=timezone.now(), warnings=warnings, results_digest=digest
        )
        total_cents = sum(draft.total_cents for draft in drafts)
        log(
            Actor.system(run.provider, "task"),
            "run.finish",
            f"Finished {run}, net {show_money(total_cents)}",
            subject=run,
            after={"inputs_digest": run.inputs_digest, "results_digest": digest, "total_cents": total_cents},
        )


def _adjustment_lines(run: Run) -> list[Line]:
    lines, problems = [], []
    for adjustment in run.manifest.adjustments:
        if adjustment.customer_id:
            lines.append(_adjustment_line(run, adjustment, adjustment.customer_id, adjustment.amount_cents))
        elif shares := list(_shares(run, adjustment)):
            lines += shares
        else:
            message = (
                f"{show_money(adjustment.amount_cents)} cannot be shared, as nobody on this tariff "
                "has energy beyond band 1. Name a customer."
            )
            subject = str(adjustment.tariff)
            problems.append(Problem(kind="adjustment", subject=subject, message=message, adjustment_id=adjustment.id))
    if problems:
        raise CannotSettle(run.month.label, problems)
    return lines


def _shares(run: Run, adjustment: FrozenAdjustment) -> Iterator[Line]:
    on_tariff = run.services.filter(tariff=run.manifest.tariffs[str(adjustment.tariff)].id, beyond_band1_kwh__gt=0)
    weights_kwh = dict(on_tariff.values_list("customer").annotate(Sum("beyond_band1_kwh")))
    if not weights_kwh:
        return
    ids = {c.code: c.id for chunk in run.chunks.all() for c in chunk.customers if c.id in weights_kwh}
    total = show_mwh(sum(weights_kwh.values()))
    for code, cents in share_amount(
        adjustment.amount_cents, {code: weights_kwh[pk] for code, pk in ids.items()}
    ).items():
        working = f"{show_mwh(weights_kwh[ids[code]])} of {total} MWh beyond band 1"
        yield _adjustment_line(
            run, adjustment, ids[code], cents, f"share of {show_money(adjustment.amount_cents)}, by {working}"
        )


def _adjustment_line(run: Run, adjustment: FrozenAdjustment, customer_id: int, cents: int, share: str = "") -> Line:
    tariff = run.manifest.tariffs.get(adjustment.tariff or "")
    instalment = f"instalment {adjustment.instalment} of {adjustment.instalments}" if adjustment.instalments > 1 else ""
    details = "; ".join(filter(None, [instalment, share]))
    title = ": ".join(filter(None, [Adjustment.Kind(adjustment.kind).label, adjustment.note]))
    passed_through = tariff and adjustment.kind != Adjustment.Kind.AUDIT
    return Line(
        run=run,
        customer_id=customer_id,
        tariff_id=tariff.id if tariff else None,
        kind=Line.Kind.ADJUSTMENT,
        item=f"{adjustment.kind}:{adjustment.id}",
        description=f"{title} ({details})" if details else title,
        clause=(tariff.definition.pass_through_clause or "") if tariff and passed_through else "",
        amount_cents=cents,
    )


def _drafts(run: Run, adjustment_lines: list[Line]) -> Iterator[Draft]:
    cents: dict[int, Counter[str | None]] = defaultdict(Counter)
    penalty_cents: Counter[int] = Counter()
    sums = run.lines.exclude(kind=Line.Kind.ADJUSTMENT).order_by().values_list("customer", "kind")
    for customer_id, kind, amount, penalty in sums.annotate(Sum("amount_cents"), Sum("penalty_cents")):
        cents[customer_id][TREATMENTS[kind].subtotal] += amount
        penalty_cents[customer_id] += penalty
    for line in adjustment_lines:
        cents[line.customer_id][TREATMENTS[line.kind].subtotal] += line.amount_cents
    estimated_hours = dict(run.services.values_list("customer").annotate(Sum("estimated_hours")))
    for chunk in run.chunks.iterator(4):
        for customer in chunk.customers:
            own = cents[customer.id]
            yield Draft(
                run=run,
                customer_id=customer.id,
                chunk_id=chunk.pk,
                **{f"{subtotal}_cents": own[subtotal] for subtotal in SUBTOTALS},
                total_cents=own.total(),
                penalty_cents=penalty_cents[customer.id],
                estimated_hours=estimated_hours.get(customer.id, 0),
            )


def _rewards(run: Run) -> Iterator[Problem]:
    rewarded = run.services.filter(rewarded_hours__gt=0).select_related("resource")
    what = "a negative price, applied as the tariff is written, rewards its deviation"
    for result in rewarded.order_by("-rewarded_hours", "resource__code", "start")[:MAX_REWARD_WARNINGS]:
        mask = result.settled.flagged(Flag.REWARDED)
        yield from in_hours(
            "rewarded", result.resource.code, what, mask, run.hours, MAX_NAMED_STRETCHES, resource_id=result.resource_id
        )
    if (others := rewarded.count() - MAX_REWARD_WARNINGS) > 0:
        yield Problem(kind="rewarded", subject=f"{others:,} more resources", message=f"{what} in some hours.")
