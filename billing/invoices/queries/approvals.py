"""Whether a run is approved, and which rejections still await an answer."""

from collections.abc import Collection, Iterable
from datetime import datetime

from django.db.models import Q

from billing.invoices.models import Decision, ElsewhereCorrection, NotRebilled
from billing.invoices.queries.effects.effect import digest_of
from billing.invoices.queries.effects.issues import IssuePlan
from billing.invoices.queries.time_limit import is_past_limit, limit_date
from billing.invoices.queries.treatments import WORDS, not_invoiced
from billing.settlement.models import Run
from customers.access.actors import Actor
from customers.models import Billing, Customer
from customers.values.dates import show_day
from customers.values.wording import count_of


class Decisions:
    """What approvers have said of some runs, and of the others that would be issued in their place."""

    def __init__(self, runs: Collection[Run]) -> None:
        rivals = Q(run__supersedes=None) | Q(run__supersedes__in={run.supersedes_id for run in runs})
        decisions = Decision.objects.filter(rivals, run__month__in={run.month for run in runs})
        self.all = list(decisions.select_related("decided_by", "run").defer("run__warnings"))

    def standing(self, run: Run) -> Decision | None:
        """The rejection of its figures, in whichever run that was, or else the run's own newest decision."""
        same = [own for own in self._of_rivals(run) if _has_same_figures(own.run, run)]
        if same and not same[-1].approved:
            return same[-1]
        own = next((own for own in reversed(same) if own.run_id == run.pk), None)
        return own if own and own.approved and own.results_digest == run.results_digest else None

    def unanswered(self, run: Run) -> list[Decision]:
        """The month's rejections since its last approval, oldest first."""
        rivals = self._of_rivals(run)
        last_id = max((own.pk for own in rivals if own.approved), default=0)
        standing = self.standing(run)
        return [own for own in rivals if not own.approved and (own.pk > last_id or own == standing)]

    def _of_rivals(self, run: Run) -> list[Decision]:
        if run.kind != Run.Kind.MONTH_END:
            return []
        return [own for own in self.all if (own.run.month, own.run.supersedes_id) == (run.month, run.supersedes_id)]


def _has_same_figures(one: Run, other: Run) -> bool:
    """A later release may set the same inputs' amounts out in other lines."""
    return one.results_digest == other.results_digest or one.inputs_digest == other.inputs_digest


def latest_decision(run: Run) -> Decision | None:
    return Decisions([run]).standing(run)


def digest_asked(plan: IssuePlan) -> str:
    """Of all that an approval stands for: the amounts and postings, who is invoiced, rejections and queries."""
    rejection_ids = [own.pk for own in Decisions([plan.run]).unanswered(plan.run)]
    return digest_of(
        plan.approval_digest, rejection_ids, *not_invoiced(plan.run).items(), *plan.cautions(plan.run.provider)
    )


def why_lapsed(approval: Decision, run: Run) -> str | None:
    """Why an approval no longer covers what issuing would do. A first issue's amounts are just its results."""
    if approval.approved and (switched := _why_switched(approval, run)):
        return switched
    if not run.supersedes_id:
        return None
    reviews = NotRebilled.objects.filter(run__supersedes=run.supersedes_id, reviewed_at__gt=approval.decided_at)
    if review := reviews.select_related("reviewed_by").last():
        return f"Since it was approved, {review.reviewed_by or 'Deadband'} chose not to rebill: “{review.reason}”"
    if approval.effect_digest:
        moved = approval.effect_digest != IssuePlan(run).approval_digest
    else:
        moved = ElsewhereCorrection.objects.filter(month=run.month, corrected_at__gt=approval.decided_at).exists()
    return "What this run would bill has changed since it was approved." if moved else None


def _why_switched(approval: Decision, run: Run) -> str | None:
    """Else one person could make an approved bill vanish, by calling its customer internal."""
    now = not_invoiced(run)
    switched = {pk for pk, _ in now.items() ^ approval.not_invoiced.items()}
    if not switched or not (customer := Customer.objects.filter(pk=min(switched, key=int)).first()):
        return None
    was, billing = (WORDS[own.get(str(customer.pk), Billing.INVOICED)] for own in (approval.not_invoiced, now))
    others = f" Billing has changed for {count_of(len(switched) - 1, 'other customer')} too." * (len(switched) > 1)
    return f"{customer} was approved as {was}, and is now {billing}.{others}"


def why_answer_needed(actor: Actor, rejections: Iterable[Decision]) -> str | None:
    """For an approval with no comment. Nobody need explain taking back their own rejection."""
    others = [own for own in rejections if own.decided_by != actor.user]
    return f"{others[-1].decided_by} rejected {others[-1].run}. Say why these figures are right." if others else None


def why_not_approved(run: Run, *, now: datetime | None = None) -> str | None:
    """What approval a run that is not yet issued still lacks."""
    decision = latest_decision(run)
    if decision is None:
        return "This run has not been approved."
    if not decision.approved:
        what = "this run" if decision.run_id == run.pk else f"these same figures in run {decision.run.number}"
        return f"{decision.decided_by} rejected {what}: {decision.comment}"
    if lapse := why_lapsed(decision, run):
        return f"{lapse} It needs approving again."
    if not decision.late_reason and is_past_limit(run.provider, run.month, run.provider.local_date(now)):
        return f"{passed_limit(run)} It needs approving again, with a reason."
    return None


def passed_limit(run: Run) -> str:
    """Empty until the month is issued."""
    last_date = limit_date(run.provider, run.month)
    return f"The time limit for {run.month.label} ended on {show_day(last_date)}." if last_date else ""
