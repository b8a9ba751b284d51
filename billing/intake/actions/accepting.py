from django.db.models import QuerySet

from billing.intake.models import Acceptance, Finding
from billing.intake.queries.quantities import describe_stretches
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import Refused
from customers.platform.activity import log
from customers.queries.hourly import BATCH
from customers.values.months import Month
from customers.values.wording import count_of


def accept_warnings(actor: Actor, month: Month, findings: QuerySet[Finding], *, reason: str) -> int:
    """Accept those of the findings that are open warnings, for as long as their values stay as they are."""
    actor.require(Right.EDIT)
    reason, hours = clean_reason(reason, if_blank="Give a reason."), actor.provider.hours(month)
    with provider_lock(actor.provider):
        chosen = Finding.open_in(month).filter(pk__in=findings.values("pk")).exclude(kind__in=Finding.BLOCKING)
        descriptions = {
            finding.fingerprint: (
                f"{finding.coverage.code}, {describe_stretches(hours, finding.stretches)}: {finding.message}"
            )
            for finding in chosen.select_related("coverage")
        }
        if not descriptions:
            raise Refused("None of these is an open warning any more. A gap cannot be accepted: fill it.")
        store_acceptances(actor, month, descriptions, reason)
        summary = f"Accepted {count_of(len(descriptions), 'data warning')} of {month.label}"
        log(actor, "warning.accept", summary, reason=reason, after={"warnings": list(descriptions.values())})
    return len(descriptions)


def store_acceptances(actor: Actor, month: Month, descriptions: dict[str, str], reason: str) -> None:
    """`descriptions` are by fingerprint. The caller holds the lock, and logs."""
    acceptances = (
        Acceptance(month=month, fingerprint=key, description=text, reason=reason, accepted_by=actor.user)
        for key, text in descriptions.items()
    )
    Acceptance.objects.bulk_create(acceptances, batch_size=BATCH)
