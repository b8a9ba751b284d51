"""Answering for what the completeness check lists."""

from collections.abc import Collection

from billing.intake.models import Acceptance
from billing.settlement.queries.completeness import read_month_standing
from billing.settlement.queries.instalments import ListedInstalment
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import Refused
from customers.platform.activity import log
from customers.queries.hourly import BATCH
from customers.values.months import Month


def accept_listed(actor: Actor, month: Month, fingerprints: Collection[str], *, reason: str) -> int:
    """Accept the entries that were shown, for every run that lists the same. Returns how many were still open."""
    actor.require(Right.EDIT)
    reason = clean_reason(reason, if_blank="Say why this is right as it stands.")
    if not fingerprints:
        raise Refused("Tick what you accept.")
    with provider_lock(actor.provider):
        rows = {row.entry.fingerprint: row for row in read_month_standing(actor.provider, month).rows}
        if set(fingerprints) - rows.keys():
            raise Refused("Nothing was accepted: the list has changed since you opened it. Check it as it is now.")
        chosen = [rows[key].entry for key in dict.fromkeys(fingerprints) if rows[key].is_open]
        if not chosen:
            raise Refused("Nothing was accepted: none of this still needs an answer.")
        acceptances = [
            Acceptance(
                month=entry.month if isinstance(entry, ListedInstalment) else month,
                fingerprint=entry.fingerprint,
                description=str(entry),
                reason=reason,
                accepted_by=actor.user,
            )
            for entry in chosen
        ]
        Acceptance.objects.bulk_create(acceptances, batch_size=BATCH)
        summary = f"Accepted {len(chosen):,} listed by the completeness check of {month.label}"
        log(actor, "warning.accept", summary, reason=reason, after={"warnings": [str(entry) for entry in chosen]})
    return len(chosen)
