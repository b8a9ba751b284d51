"""A host's statements against their digests, and each run's shares against those statements and its own hours."""

from collections import defaultdict

import numpy as np

from billing.audit.queries.batches import one_by_one
from billing.audit.queries.verifying.survey import Survey, logged_after
from billing.intake.models import HostPart, HostStatement, HostWithdrawal
from billing.settlement.manifest import FrozenHostCode
from billing.settlement.models import HostResult, HostRule, HostShare, Run
from billing.settlement.queries.host.freezing import digest_sums, read_sums
from billing.settlement.queries.host.sharing import Sharer
from customers.values.units import Ints, show_money
from tariffs.engine.host import weigh_hours


def check_host_charges(survey: Survey) -> None:
    for statement in one_by_one(HostStatement.objects.all()):
        logged = logged_after(statement, "hoststatement.withdraw")
        if not logged_after(statement, "hoststatement.import"):
            survey.fault(f"The host's statement {statement} is not in the log.")
        elif logged and not HostWithdrawal.objects.filter(statement=statement).exists():
            survey.fault(f"The host's statement {statement} counts, but the log says that it was withdrawn.")
    for part in one_by_one(HostPart.objects.select_related("statement"), 20):
        with survey.reading(name := f"Charge code {part.code} of the host's statement {part.statement}"):
            if part.rows.digest != part.digest:
                survey.fault(f"{name} does not match its digest.")
        survey.pulse()
    for run in survey.walk(Run.objects.filter(state=Run.State.FINISHED), 1):
        with survey.reading(f"The host charges of {run}"):
            _check_run(survey, run)


def _check_run(survey: Survey, run: Run) -> None:
    codes = [frozen.code for frozen in run.manifest.host_codes]
    if run.host_results.exclude(code__in=codes).exists() or run.host_shares.exclude(code__in=codes).exists():
        survey.fault(f"{run}: it passes on a charge code that it did not freeze.")
    if codes:
        sharer = Sharer(run)
        _check_weights(survey, run, sharer)
        for frozen in run.manifest.host_codes:
            _check_code(survey, run, sharer, frozen)
            survey.pulse()


def _check_weights(survey: Survey, run: Run, sharer: Sharer) -> None:
    kinds = {tariff.id: tariff.definition.applies_to for tariff in run.manifest.tariffs.values()}
    rules = {frozen.rule for frozen in run.manifest.host_codes}.intersection(HostRule.WEIGHED)
    gaps: dict[tuple[str, int], Ints] = defaultdict(lambda: np.zeros(run.manifest.hour_count, dtype=np.int64))
    for rule, weights in sharer.weights.items():
        gaps.update({(rule, pk): kwh.copy() for pk, kwh in zip(sharer.customer_ids[rule], weights.T, strict=True)})
    for result in one_by_one(run.services.all(), 250) if rules else ():
        energy = result.settled["actual_kwh"], result.settled["deviation_kwh"]
        for rule in rules:
            gaps[rule, result.customer_id] -= weigh_hours(rule, kinds[result.tariff_id], *energy)
        survey.pulse()
    for (rule, customer_id), kwh in sorted(gaps.items()):
        if kwh.any():
            survey.fault(
                f"{run}: the {rule} by which {survey.name(customer_id)} shares host charges is not that of its hours."
            )


def _check_code(survey: Survey, run: Run, sharer: Sharer, frozen: FrozenHostCode) -> None:
    name = f"{run}: charge code {frozen.code}"
    if digest_sums(read_sums(frozen, run.hours)) != frozen.digest:
        survey.fault(f"{name}: the host's rows that it settled are changed or gone.")
        return
    wanted, result = sharer.share(frozen), run.host_results.get(code=frozen.code)
    stored = {share.customer_id: share for share in run.host_shares.filter(code=frozen.code)}
    placed_cents = result.retained_cents + sum(share.amount_cents for share in stored.values())
    if placed_cents != frozen.amount_cents:
        shown = show_money(placed_cents), show_money(frozen.amount_cents)
        survey.fault(
            f"{name}: its shares and what is retained come to {shown[0]}, but the host's amount is {shown[1]}."
        )
    if _figures(result) != _figures(wanted.result):
        survey.fault(f"{name}: its sums or total weights are not those of the host's rows and the run's hours.")
    expected = {share.customer_id: share for share in wanted.shares}
    for customer_id in sorted(stored.keys() | expected.keys()):
        if _figures(stored.get(customer_id)) != _figures(expected.get(customer_id)):
            survey.fault(f"{name}: the share of {survey.name(customer_id)} is not what the rule gives.")


def _figures(row: HostResult | HostShare | None) -> tuple[str, str, int] | None:
    return (row.sums.digest, row.digest, row.amount_cents) if row else None
