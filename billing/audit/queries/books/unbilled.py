"""The service months that were not fully billed on a day, and the runs from which each can be accrued."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from django.db.models import Q

from billing.invoices.models import Charge, NotRebilled
from billing.invoices.queries.approvals import latest_decision, why_lapsed
from billing.invoices.queries.reckonings import run_totals
from billing.settlement.models import IssuedRun, Run
from billing.settlement.queries.completeness import why_incomplete
from billing.settlement.queries.staleness import is_stale
from billing.settlement.queries.turns import next_month, skipped_months
from customers.models import Provider
from customers.values.dates import show_day
from customers.values.months import Month

# By service month. None accrues nothing, and a month that is left out takes its usual run.
ChosenRuns = Mapping[Month, Run | None]


class Choice(NamedTuple):
    run: Run
    status: str
    is_issued: bool
    cents: int  # what was unbilled of it


class LeftOut(NamedTuple):
    words: str
    cents: int | None = None  # None if no good run gives a figure


@dataclass
class UnbilledMonth:
    month: Month
    charges: list[Charge]  # those that no document had carried by the day, oldest first
    choices: list[Choice] = field(default_factory=list)  # oldest first
    chosen: Choice | None = None
    unknown: list[str] = field(default_factory=list)  # what may be missing from every choice
    fed_cents: int = 0  # of the chosen run: what the provider's own billing system books
    fault: str | None = None  # why the run that was asked for is not the chosen one

    def charges_under(self, run: Run) -> list[Charge]:
        """A variance from what was billed elsewhere is owed only under a later run than the one that it arose in."""
        return [
            own
            for own in self.charges
            if own.run_id < run.pk or (own.run_id == run.pk and own.kind != Charge.Kind.VARIANCE)
        ]

    @property
    def accrued_cents(self) -> int:
        return self.chosen.cents - self.fed_cents if self.chosen else 0

    @property
    def left_out(self) -> list[LeftOut]:
        left = []
        newest = self.choices[-1] if self.choices else None
        if newest and newest != self.chosen:
            cents = newest.cents - (self.chosen.cents if self.chosen else 0)
            left.append(LeftOut(f"Run {newest.run.number} is not chosen.", cents))
        if self.fed_cents:
            left.append(LeftOut("Fed customers post nothing here: your billing system books them.", self.fed_cents))
        covered = self.charges_under(newest.run) if newest else []
        if cents := sum(own.amount_cents for own in self.charges) - sum(own.amount_cents for own in covered):
            left.append(LeftOut("It differs from what was billed elsewhere. Only a resettlement bills that.", cents))
        return [*left, *map(LeftOut, self.unknown)]


def list_unbilled(provider: Provider, through: Month, runs: ChosenRuns) -> list[UnbilledMonth]:
    """At the end of `through`, oldest first. What has been invoiced since that day still counts as unbilled."""
    charges: dict[Month, list[Charge]] = defaultdict(list)
    waiting = Q(billed=None) | Q(billed__invoice__issue_date__gt=through.last_date)
    for charge in Charge.objects.filter(waiting, month__lte=through):
        charges[charge.month].append(charge)
    issues: dict[Month, list[IssuedRun]] = defaultdict(list)
    for issue in IssuedRun.objects.filter(month__lte=through).select_related("run").defer("run__warnings"):
        issues[issue.month].append(issue)
    latest_ids = {month: own[-1].run_id for month, own in issues.items()}
    drafts = {
        month: run
        for month, run in Run.newest_by_month(Run.settled().filter(month__lte=through, issue=None)).items()
        if run.supersedes_id == latest_ids.get(month) and (month in issues or month >= (provider.go_live_month or ""))
    }
    upcoming, skipped = next_month(provider), [month for month in skipped_months(provider) if month <= through]
    unissued = {*(upcoming.through(through) if upcoming else ()), *skipped}

    listed = []
    for month in sorted({*charges, *drafts, *unissued, *(month for month, run in runs.items() if run)}):
        own = UnbilledMonth(month, charges[month])
        own.choices += _issued_choices(provider, own, issues[month], through)
        own.chosen = own.choices[-1] if own.choices else None
        _add_draft(own, drafts.get(month), issues[month][-1].run if issues[month] else None)
        # Nobody has said whether a month that was skipped with no go-live month is ours to bill.
        if own.choices and not issues[month] and (provider.go_live_month or month not in skipped):
            own.chosen = own.choices[-1]
        if month in runs:
            _choose(provider, own, runs[month], through)
        if own.choices or own.left_out or own.fault:
            listed.append(own)
    return listed


def _issued_choices(
    provider: Provider, own: UnbilledMonth, issues: list[IssuedRun], through: Month
) -> Iterator[Choice]:
    """The run that stood on the day, and any issued since."""
    days = [provider.local_date(issue.issued_at) for issue in issues]
    first = max(sum(day <= through.last_date for day in days) - 1, 0)
    for issue, day in zip(issues[first:], days[first:], strict=True):
        if charges := own.charges_under(issue.run):
            yield Choice(issue.run, f"issued on {show_day(day)}", True, sum(one.amount_cents for one in charges))


def _add_draft(own: UnbilledMonth, draft: Run | None, issued: Run | None) -> None:
    if draft is None:
        if issued is None:
            own.unknown.append("It has no finished month-end run. Settle it to accrue it.")
        elif is_stale(issued):
            own.unknown.append(f"Its inputs have changed since run {issued.number}, and it has not been settled again.")
        return
    decision = latest_decision(draft)
    approved = decision and decision.approved and not why_lapsed(decision, draft)
    if is_stale(draft):
        own.unknown.append(f"Its inputs have changed since run {draft.number}. Settle it again to accrue from them.")
    elif decision and not decision.approved:
        own.unknown.append(f"Run {draft.number} was rejected, so it cannot be accrued.")
    elif approved or not (issued and _is_left_unbilled(draft, issued)):
        cents = sum(one.amount_cents for one in own.charges) + run_totals(draft).total()
        cents -= run_totals(issued).total() if issued else 0
        status = "approved" if approved else "not yet approved"
        own.choices.append(Choice(draft, f"a resettlement, {status}" if issued else status, False, cents))
        own.unknown += filter(None, [why_incomplete(draft)])


def _is_left_unbilled(draft: Run, issued: Run) -> bool:
    """Whether staff reviewed these figures and chose not to rebill."""
    return NotRebilled.objects.filter(run__supersedes=issued, run__results_digest=draft.results_digest).exists()


def _choose(provider: Provider, own: UnbilledMonth, run: Run | None, through: Month) -> None:
    choice = next((choice for choice in own.choices if choice.run == run), None)
    if choice or run is None:
        own.chosen = choice
    else:
        own.fault = f"{run} cannot be accrued: {_why_not_offered(provider, own, run, through)}."


def _why_not_offered(provider: Provider, own: UnbilledMonth, run: Run, through: Month) -> str:
    if run.month != own.month:
        return f"it is not a run of {own.month.label}"
    if run.month > through:
        return f"its service is after {through.label}"
    if run.kind != Run.Kind.MONTH_END:
        return f"it is a {run.get_kind_display().lower()} run"
    if run.state != Run.State.FINISHED:
        return "it has not finished"
    if IssuedRun.objects.filter(run=run).exists():
        return f"it was billed in full, or replaced, by {show_day(through.last_date)}"
    if run.supersedes_id is None and run.month < (provider.go_live_month or ""):
        return "its month is before the go-live month"
    if is_stale(run):
        return "its inputs have changed"
    if (decision := latest_decision(run)) and not decision.approved:
        return "it was rejected"
    if NotRebilled.objects.filter(run=run).exists():
        return "staff chose not to bill it"
    return "a later run has replaced it"
