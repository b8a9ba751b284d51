"""Who may approve or reject a run: nobody who started it, or typed an amount that it bills or takes back."""

from datetime import UTC, datetime
from typing import Any

from django.db.models import Q, QuerySet

from billing.intake.models import HostPart
from billing.invoices.models import ElsewhereCorrection
from billing.invoices.queries.variances import variance_cents
from billing.settlement.models import Adjustment, IssuedRun, Run
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.models import Activity, User
from customers.values.months import Month


def why_not_decider(actor: Actor, run: Run) -> str | None:
    """Why this person can neither approve nor reject the run."""
    if actor.user is None or actor.user.is_service_account or not actor.can(Right.APPROVE):
        return "Only a person with the approver's role can approve or reject a run."
    if not actor.provider.second_person_approves:
        return None
    part = _part_in(actor.user, run)
    return f"{part}, so a second person must approve or reject it." if part else None


def _part_in(user: User, run: Run) -> str | None:
    if run.started_by_id == user.pk:
        return "You started this run"
    if _made_its_token(user, run):
        return "This run was started with an API token that you made"
    entered = Adjustment.objects.filter(entered_by=user).values_list("pk", flat=True)
    if _adjustment_ids(run).intersection(entered):
        return "You entered an adjustment in this run"
    if _took_out_an_adjustment(user, run):
        return "You took an adjustment out of this run's month"
    if _entered_host_charges(user, run):
        return "You loaded or withdrew a host's statement that this run bills"
    waiting = ElsewhereCorrection.objects.filter(month=run.month, variance__run=run.supersedes_id)
    if run.supersedes_id and waiting.filter(corrected_by=user).exists():
        return "You corrected a total billed elsewhere that this run rests on"
    recorded = IssuedRun.objects.filter(run=run.supersedes_id, billed_elsewhere=True, issued_by=user)
    if run.supersedes and recorded.exists() and any(variance_cents(run.supersedes).values()):
        return "You recorded the totals billed elsewhere whose differences this run bills"
    return None


def _made_its_token(user: User, run: Run) -> bool:
    if run.started_by is None or not run.started_by.is_service_account:
        return False
    start = _logged(Run, "start").filter(subject_id=str(run.pk)).first()
    if start and "token_maker_id" in start.content:
        return bool(start.content["token_maker_id"] == user.pk)
    # Release 0.1.0 did not log which of the account's tokens it was.
    made = Activity.objects.filter(action="token.add", user=user, occurred_at__lte=run.started_at)
    return any(entry.content["after"]["email"] == run.started_by.email for entry in made)


def _took_out_an_adjustment(user: User, run: Run) -> bool:
    """By deleting, moving or shortening it since the month was last issued. Only the log remembers a deleted one."""
    entries = _logged(Adjustment, "change", "delete").filter(user=user)
    if run.supersedes:
        entries = entries.filter(occurred_at__gte=run.supersedes.started_at)
    taken = {
        int(entry.subject_id)
        for entry in entries
        if _falls_in(run.month, entry.content["before"]) and not _falls_in(run.month, entry.content["after"])
    } - _adjustment_ids(run)
    if not taken:
        return False
    if run.supersedes and taken & _adjustment_ids(run.supersedes):
        return True
    # Taking back a slip of one's own, which nobody else touched and nothing billed, changes no bill.
    history = _logged(Adjustment, "add", "change", "delete").filter(subject_id__in=map(str, taken))
    own = history.filter(action="adjustment.add", user=user).count() == len(taken)
    return not own or history.exclude(user=user).exists()


def _entered_host_charges(user: User, run: Run) -> bool:
    """Since the month was last issued. A host's amounts are billed as they are given, as an adjustment is."""
    since = run.supersedes.started_at if run.supersedes else datetime.min.replace(tzinfo=UTC)
    frozen = [pk for code in run.manifest.host_codes for pk in code.part_ids]
    billed_before = [
        pk for code in (run.supersedes.manifest.host_codes if run.supersedes else ()) for pk in code.part_ids
    ]
    loaded = HostPart.objects.filter(pk__in=set(frozen) - set(billed_before), statement__created_by=user)
    withdrawn = HostPart.objects.filter(
        month=run.month,
        statement__withdrawal__created_by=user,
        statement__withdrawal__created_at__range=(since, run.started_at),
    )
    # Taking back a slip of one's own, which nothing billed, changes no bill.
    return loaded.exists() or withdrawn.filter(~Q(statement__created_by=user) | Q(pk__in=billed_before)).exists()


def _falls_in(month: Month, logged: dict[str, Any] | None) -> bool:
    return logged is not None and 0 <= month.since(Month(logged["month"])) < logged["instalments"]


def _adjustment_ids(run: Run) -> set[int]:
    return {adjustment.id for adjustment in run.manifest.adjustments}


def _logged(model: type[Run | Adjustment], *verbs: str) -> QuerySet[Activity]:
    actions = [f"{model._meta.model_name}.{verb}" for verb in verbs]
    return Activity.objects.filter(subject_type=model._meta.label_lower, action__in=actions)
