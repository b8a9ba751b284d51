"""Who works on a dispute, and by when."""

from datetime import date

from billing.disputes.actions.notices import tell_staff, working_staff
from billing.disputes.models import Dispute
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.models import User
from customers.platform.activity import log
from customers.values.dates import show_day


def assign_dispute(actor: Actor, dispute: Dispute, *, owner: User | None, deadline_date: date) -> None:
    actor.require(Right.EDIT)
    if deadline_date < dispute.opened_date:
        raise Refused(
            f"The deadline cannot be before the dispute, of {show_day(dispute.opened_date)}.", field="deadline_date"
        )
    with provider_lock(actor.provider):
        if owner and not working_staff().filter(user=owner).exists():
            raise Refused("The owner must be an analyst or an administrator here.", field="owner")
        dispute.refresh_from_db()
        before = {"owner_id": dispute.owner_id, "deadline_date": dispute.deadline_date}
        dispute.owner, dispute.deadline_date = owner, deadline_date
        after = {"owner_id": dispute.owner_id, "deadline_date": deadline_date}
        if after == before:
            return
        dispute.save(update_fields=["owner", "deadline_date"])
        if owner and owner.pk != before["owner_id"]:
            tell_staff(
                actor, dispute, f"You now own this dispute, to be decided by {show_day(deadline_date)}", dispute.reason
            )
        summary = f"Gave {dispute} to {owner or 'nobody'}, to be decided by {show_day(deadline_date)}"
        log(actor, "dispute.assign", summary, subject=dispute, before=before, after=after)
