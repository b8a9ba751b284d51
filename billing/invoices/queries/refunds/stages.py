"""Where each month of an order stands."""

from dataclasses import dataclass
from enum import Enum

from billing.invoices.models import Decision, RefundMonth, RefundOrder
from billing.invoices.queries.approvals import Decisions, why_lapsed
from billing.invoices.queries.refunds.coverage import covering_month
from billing.invoices.queries.time_limit import is_past_limit
from billing.settlement.models import IssuedRun, Run
from billing.settlement.queries.staleness import is_stale, what_changed


class RefundStage(Enum):
    NOT_SETTLED = "Not resettled", ""
    QUEUED = "Queued", "info"
    SETTLING = "Settling", "info"
    FAILED = "Run failed", "bad"
    STALE = "Inputs changed", "warn"
    TO_APPROVE = "Awaiting approval", "info"
    REJECTED = "Rejected", "bad"
    APPROVED = "Ready to issue", "info"
    ISSUED = "Issued", "good"
    WITHDRAWN = "Withdrawn", ""

    def __init__(self, label: str, tone: str) -> None:
        self.label, self.tone = label, tone


TO_SETTLE = (RefundStage.NOT_SETTLED, RefundStage.FAILED, RefundStage.STALE, RefundStage.REJECTED)
BUSY = (RefundStage.QUEUED, RefundStage.SETTLING)
WITH_FIGURES = (RefundStage.TO_APPROVE, RefundStage.APPROVED, RefundStage.ISSUED)


@dataclass(frozen=True)
class MonthStage:
    row: RefundMonth
    stage: RefundStage
    run: Run | None = None
    detail: str = ""


def read_stages(order: RefundOrder, *, check_inputs: bool = True) -> list[MonthStage]:
    """Without `check_inputs`, a stale run is not noticed, but no month's inputs are read."""
    rows = list(order.months.select_related("issued_run__provider"))
    issued = IssuedRun.objects.filter(month__in=[row.month for row in rows if row.is_open], superseded_by=None)
    runs = Run.objects.filter(kind=Run.Kind.MONTH_END, supersedes__in=issued.values("run"))
    newest = Run.newest_by_month(runs.select_related("provider"))
    decisions = Decisions(newest.values())
    stages = []
    for row in rows:
        run = newest.get(row.month)
        if not row.is_open:
            stages.append(
                MonthStage(row, RefundStage.ISSUED if row.issued_run else RefundStage.WITHDRAWN, row.issued_run)
            )
        elif row.step:
            stages.append(MonthStage(row, RefundStage.QUEUED, row.step_run, row.get_step_display()))
        elif run is None or not (order.started_at or covering_month(run)):
            stages.append(MonthStage(row, RefundStage.NOT_SETTLED, detail=row.failure))
        else:
            stage, detail = _stage_of(run, decisions.standing(run), check_inputs)
            stages.append(MonthStage(row, stage, run, row.failure or detail))
    return stages


def runs_at(stages: list[MonthStage], *wanted: RefundStage) -> list[Run]:
    return [own.run for own in stages if own.stage in wanted and own.run]


def _stage_of(run: Run, decision: Decision | None, check_inputs: bool) -> tuple[RefundStage, str]:
    if run.is_active:
        return RefundStage.SETTLING, ""
    if run.state == Run.State.FAILED:
        return RefundStage.FAILED, run.failure
    if check_inputs and is_stale(run):
        return RefundStage.STALE, " ".join(what_changed(run))
    if decision and not decision.approved:
        return RefundStage.REJECTED, decision.comment
    if decision and check_inputs and (lapse := why_lapsed(decision, run)):
        return RefundStage.TO_APPROVE, lapse
    if decision and (decision.late_reason or not is_past_limit(run.provider, run.month)):
        return RefundStage.APPROVED, ""
    return RefundStage.TO_APPROVE, ""
