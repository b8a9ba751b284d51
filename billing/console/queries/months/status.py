"""Reads the stage of any number of months in a fixed number of queries, and a few for an approved resettlement."""

from dataclasses import dataclass
from datetime import datetime
from enum import Enum
from functools import cached_property

from billing.console.models import InputsCheck
from billing.console.queries.months.checks import check_again, read_checks
from billing.invoices.models import Decision, NotRebilled
from billing.invoices.queries.approvals import Decisions, why_lapsed
from billing.invoices.queries.variances import reopened_months
from billing.settlement.models import IssuedRun, Run
from billing.settlement.queries.turns import months_in_turn
from customers.models import Provider, SeriesVersion
from customers.queries.revisions import read_revisions
from customers.values.months import Month


class Stage(Enum):
    NOT_OVER = "Not over yet", ""
    NOT_SETTLED = "Not settled", ""
    NO_DATA = "Waiting for data", ""
    BLOCKED = "Blocked", "bad"
    READY = "Ready to settle", "info"
    SETTLING = "Settling", "info"
    FAILED = "Run failed", "bad"
    STALE = "Inputs changed", "warn"
    OUT_OF_TURN = "Settled", ""
    TO_APPROVE = "Awaiting approval", "info"
    REJECTED = "Rejected", "bad"
    APPROVED = "Ready to issue", "info"
    ISSUED = "Issued", "good"
    CORRECTED = "Corrected since issue", "warn"

    def __init__(self, label: str, tone: str) -> None:
        self.label, self.tone = label, tone


@dataclass
class MonthStatus:
    month: Month
    revision: int
    is_over: bool
    has_data: bool
    in_turn: bool  # over, and issued already or the next to be
    newest_run: Run | None  # of its month-end runs
    decision: Decision | None  # on that run
    rejections: list[Decision]  # of it or an earlier run, and not yet answered
    issue: IssuedRun | None
    not_rebilled: NotRebilled | None  # since that issue
    check: InputsCheck | None  # None until the inputs have been looked at
    reopened_at: datetime | None = None  # when a total billed elsewhere was corrected, since that issue

    def __post_init__(self) -> None:
        compared = [self.newest_run, *(row.run for row in (self.issue, self.not_rebilled) if row)]
        self.compared = {run.pk: run for run in compared if run}
        # Another digest may be only another wording, which takes a look to tell.
        if any(self._has_other_digest(run) and not run.is_checked_at(self.revision) for run in self.compared.values()):
            self.check = None

    @property
    def run(self) -> Run | None:
        """The run that is on its way to being issued."""
        run, issue = self.newest_run, self.issue
        if run is None or issue is None:
            return run
        if run.supersedes_id != issue.run_id or (self.not_rebilled and self.not_rebilled.run_id == run.pk):
            return None
        alike = run.inputs_digest == issue.run.inputs_digest or (self.check and not self._differs(issue.run))
        if (
            alike
            and run.results_digest == issue.run.results_digest
            and not (issue.billed_elsewhere or self.reopened_at)
        ):
            return None
        undone = self.check and not self.is_corrected and (run.state == Run.State.FAILED or self._differs(run))
        return None if undone and not run.is_active else run

    @property
    def is_corrected(self) -> bool:
        """Whether the inputs differ from both those that were issued and those last left unbilled."""
        if self.reopened_at and not (self.not_rebilled and self.not_rebilled.reviewed_at >= self.reopened_at):
            return True
        accepted = [row.run for row in (self.issue, self.not_rebilled) if row]
        return bool(accepted) and all(map(self._differs, accepted))

    @property
    def problem_count(self) -> int:
        return sum(self.check.problem_counts.values()) if self.check else 0

    @property
    def stage(self) -> Stage:
        run = self.run
        if run and run.is_active:
            return Stage.SETTLING
        if self.issue and not run and not self.is_corrected:
            return Stage.ISSUED
        if self.problem_count or not (run or self.check):
            if not (self.is_over or run or self.issue):
                return Stage.NOT_OVER
            if not self.has_data and not (self.check and "no_agreements" in self.check.problem_counts):
                return Stage.NO_DATA
            return Stage.BLOCKED if self.check else Stage.NOT_SETTLED
        if run is None:
            return Stage.CORRECTED if self.issue else Stage.READY
        if run.state == Run.State.FAILED:
            return Stage.FAILED
        if self._differs(run):
            return Stage.STALE
        if not self.in_turn:
            return Stage.OUT_OF_TURN
        if self.decision and not self.decision.approved:
            return Stage.REJECTED
        return Stage.APPROVED if self.decision and not self.lapse else Stage.TO_APPROVE

    @cached_property
    def lapse(self) -> str | None:
        """Why the run's approval no longer stands."""
        return why_lapsed(self.decision, self.run) if self.decision and self.run else None

    @property
    def outdated_run(self) -> Run | None:
        """The run whose changed inputs put the month at this stage."""
        run = self.run or (self.issue.run if self.issue and self.is_corrected else None)
        return self.compared[run.pk] if run and not run.is_active and self._differs(run) else None

    def _differs(self, run: Run) -> bool:
        return self._has_other_digest(run) and self.compared[run.pk].found_stale

    def _has_other_digest(self, run: Run) -> bool:
        return self.check is not None and self.check.inputs_digest != run.inputs_digest


def read_statuses(provider: Provider, months: list[Month]) -> list[MonthStatus]:
    """Never looks at a month's inputs; see `look_at`."""
    runs = Run.objects.filter(month__in=months, kind=Run.Kind.MONTH_END)
    newest = Run.newest_by_month(runs.select_related("started_by", "provider"))
    latest_issues = IssuedRun.objects.filter(month__in=months, superseded_by=None)
    issues = {issue.month: issue for issue in latest_issues.select_related("run", "issued_by")}
    unissued = {
        month: run for month, run in newest.items() if run.supersedes_id == getattr(issues.get(month), "run_id", None)
    }
    decisions = Decisions(unissued.values())
    reviewed = NotRebilled.objects.filter(run__supersedes__in=[issue.run_id for issue in issues.values()])
    reviews = {review.month: review for review in reviewed.select_related("run", "reviewed_by")}
    unsettled = SeriesVersion.objects.filter(month__in=[month for month in months if month not in newest])
    with_data = {*newest, *unsettled.values_list("month", flat=True).distinct()}
    revisions, reopened = read_revisions(months), reopened_months(months)
    checks = read_checks(revisions, [*newest.values(), *(issue.run for issue in issues.values())])
    this_month, turns = provider.local_month(), months_in_turn(provider)
    return [
        MonthStatus(
            month=month,
            revision=revisions[month],
            is_over=month < this_month,
            has_data=month in with_data,
            in_turn=month < this_month and (month in issues or month in turns or not turns),
            newest_run=newest.get(month),
            decision=decisions.standing(unissued[month]) if month in unissued else None,
            rejections=decisions.unanswered(unissued[month]) if month in unissued else [],
            issue=issues.get(month),
            not_rebilled=reviews.get(month),
            check=checks.get(month),
            reopened_at=reopened.get(month),
        )
        for month in months
    ]


def look_at(provider: Provider, status: MonthStatus) -> None:
    if status.check is None:
        status.check = check_again(provider, status.month, status.compared.values())
