"""Who may approve or reject a run."""

from billing.settlement.models import Adjustment, Run
from customers.access.actors import Actor
from customers.access.roles import Right


def why_not_decider(actor: Actor, run: Run) -> str | None:
    """Why this person can neither approve nor reject the run."""
    if actor.user is None or actor.user.is_service_account or not actor.can(Right.APPROVE):
        return "Only a person with the approver's role can approve or reject a run."
    if not actor.provider.second_person_approves:
        return None
    if run.started_by_id == actor.user.pk:
        return "You started this run, so a second person must approve or reject it."
    entered = Adjustment.objects.filter(entered_by=actor.user).values_list("pk", flat=True)
    if {adjustment.id for adjustment in run.manifest.adjustments}.intersection(entered):
        return "You entered an adjustment in this run, so a second person must approve or reject it."
    return None
