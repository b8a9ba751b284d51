"""A month's six steps, and the words for what comes next."""

from dataclasses import dataclass

from django.template.defaultfilters import pluralize
from django.urls import reverse

from billing.console.queries.months.status import MonthStatus, Stage
from billing.console.queries.to_do import ToDo
from customers.access.roles import Right

TITLES = ("Data", "Events", "Settle", "Review", "Approve", "Issue")
DATA_PROBLEMS = ("missing_schedule", "missing_meter", "missing_price", "missing_market", "out_of_bounds")
SETTLE_NEXT = (Stage.READY, Stage.CORRECTED, Stage.FAILED, Stage.STALE)

# For each step: done, current, blocked, open (can be done now, but need not be) or waiting.
_STATES = {
    Stage.NOT_OVER: "current open waiting waiting waiting waiting",
    Stage.NOT_SETTLED: "current open waiting waiting waiting waiting",
    Stage.NO_DATA: "current open waiting waiting waiting waiting",
    Stage.BLOCKED: "done open waiting waiting waiting waiting",
    Stage.READY: "done open current waiting waiting waiting",
    Stage.CORRECTED: "done open current waiting waiting waiting",
    Stage.SETTLING: "done done current waiting waiting waiting",
    Stage.FAILED: "done done blocked waiting waiting waiting",
    Stage.STALE: "done done current waiting waiting waiting",
    Stage.OUT_OF_TURN: "done done done current waiting waiting",
    Stage.TO_APPROVE: "done done done current open waiting",
    Stage.REJECTED: "done done done done blocked waiting",
    Stage.APPROVED: "done done done done done current",
    Stage.ISSUED: "done done done done done done",
}


@dataclass(frozen=True)
class Step:
    number: int
    title: str
    state: str


def list_steps(status: MonthStatus) -> list[Step]:
    states = dict(zip(TITLES, _STATES[status.stage].split(), strict=True))
    if status.stage == Stage.BLOCKED and status.check:
        states |= {"Data" if kind in DATA_PROBLEMS else "Settle": "blocked" for kind in status.check.problem_counts}
    return [Step(number, title, state) for number, (title, state) in enumerate(states.items(), 1)]


def next_step(status: MonthStatus) -> ToDo | None:
    """None when nobody has anything to do for the month."""
    name, run, here = status.month.label, status.run, reverse("console:month", args=[status.month])
    match status.stage:
        case Stage.NO_DATA:
            detail = "Upload its schedules, meter values and prices."
            return ToDo(f"{name} is waiting for its data", detail, "Open the month", here, Right.EDIT)
        case Stage.BLOCKED:
            count, again = status.problem_count, " again" if status.issue else ""
            title = f"{count:,} problem{pluralize(count, ' stops,s stop')} {name} from settling{again}"
            detail = "Upload the values, type them or estimate them. A gap is never taken as zero."
            if status.check and not status.check.problem_counts.keys() & DATA_PROBLEMS:
                detail = "Its agreements, tariffs, adjustments or host charges need putting right."
            return ToDo(title, detail, "See what to fix", here, Right.EDIT, "bad")
        case Stage.READY if status.is_over:
            detail = "Its data is complete. Enter any directives, spill days or adjustments first."
            return ToDo(f"{name} is ready to settle", detail, "Go to settle", here, Right.EDIT)
        case Stage.CORRECTED:
            detail = "Settle it again to see who moves and why. Nothing is billed until that run is approved."
            return ToDo(f"{name} was corrected after issue", detail, "Go to resettle", here, Right.EDIT, "warn")
    if run is None:
        return None
    review, thing = reverse("console:run", args=[run.pk]), f"The resettlement of {name}" if status.issue else name
    match status.stage:
        case Stage.SETTLING:
            detail = "You can leave this page. The run goes on."
            return ToDo(f"{name} is being settled", detail, "Watch", here, Right.VIEW)
        case Stage.FAILED:
            detail = "Nothing was billed. Put right what stopped it, and settle again."
            return ToDo(f"Run {run.number} of {name} failed", detail, "See why", here, Right.EDIT, "bad")
        case Stage.STALE:
            detail = f"Run {run.number} can no longer be approved or issued. Settle the month again."
            return ToDo(f"The inputs of {name} have changed", detail, "Go to settle", here, Right.EDIT, "warn")
        case Stage.TO_APPROVE:
            detail = f"An approver reviews run {run.number}, then approves or rejects its exact figures."
            if status.lapse:
                detail = f"{status.lapse} It needs approving again."
            elif status.rejections:
                detail += f" Run {status.rejections[-1].run.number} was rejected: “{status.rejections[-1].comment}”"
            return ToDo(f"{thing} awaits approval", detail, f"Review run {run.number}", review, Right.APPROVE)
        case Stage.REJECTED if status.decision:
            detail = f"“{status.decision.comment}” Put it right and settle again, or ask an approver to answer it."
            return ToDo(f"{thing} was rejected", detail, "Open the month", here, Right.EDIT, "bad")
        case Stage.APPROVED:
            issue = reverse("console:issue", args=[run.pk])
            detail = "You see exactly what will go out before anything is sent."
            return ToDo(f"{thing} is approved and ready to issue", detail, "Go to issue", issue, Right.ISSUE)
    return None
