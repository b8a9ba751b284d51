"""Telling each side by mail. A notice is saved with what it tells of, and a worker sends it."""

from collections.abc import Iterable
from typing import Any

from django.core.mail import EmailMessage
from django.db.models import QuerySet

from billing.disputes.models import AnyNotice, Case, Dispute, Notice, PreliminaryNotice
from billing.disputes.queries.publishing import without_repeats
from billing.disputes.queries.visibility import takes_replies
from billing.invoices.models import Preliminary
from customers.access.actors import Actor
from customers.access.roles import Right, Role
from customers.access.tenancy import provider_lock
from customers.models import Member
from customers.platform.activity import log
from customers.platform.links import provider_url
from customers.platform.mail.messages import compose_mail
from customers.platform.mail.outbox import Tray


def working_staff() -> QuerySet[Member]:
    """Those who can own and decide a dispute."""
    return Member.people(Role.ANALYST, Role.ADMINISTRATOR)


def tell_staff(actor: Actor, dispute: Case, headline: str, text: str) -> None:
    """A dispute's owner, or all who could own it, but not whoever did this."""
    staff = dict(working_staff().values_list("user", "user__email"))
    if isinstance(dispute, Dispute) and dispute.owner_id in staff:
        staff = {dispute.owner_id: staff[dispute.owner_id]}
    addresses = [address for pk, address in staff.items() if not actor.user or pk != actor.user.pk]
    _tell(dispute, addresses, headline, text, "disputes")


def tell_customer(dispute: Case, headline: str, text: str) -> None:
    """Its billing address, and those of its users who have written here. With neither, all its users."""
    users = Member.people().filter(customers=dispute.customer_id).values_list("user__email", flat=True)
    writers = users.filter(user__in=dispute.messages.filter(from_customer=True).values("author"))
    addresses = list(filter(None, [dispute.customer.billing_email, *writers]))
    _tell(dispute, addresses or users, headline, text, "portal")


def unsent_notices(subject: Case | Preliminary) -> QuerySet[Any]:
    """Those whose last try failed."""
    return subject.notices.exclude(state=Notice.State.SENT).exclude(failure="")


def resend_notices(actor: Actor, dispute: Case | Preliminary) -> int:
    """Try again, now, those whose last try failed."""
    actor.require(Right.EDIT)
    with provider_lock(actor.provider):
        if count := _tray_of(dispute).send_again(actor.provider, dispute.notices.exclude(state=Notice.State.SENT)):
            log(
                actor, f"{dispute._meta.model_name}.resend", f"Sent the failed mail of {dispute} again", subject=dispute
            )
    return count


def _tell(case: Case, addresses: Iterable[str], headline: str, text: str, area: str) -> None:
    noun, tray = str(case._meta.model_name), _tray_of(case)
    about = case.invoice if isinstance(case, Dispute) else f"the preliminary statement for {case.month.label}"
    invitation = "Read it and reply here, not by email:" if takes_replies(case) else "It is closed. Read it here:"
    body = (
        f"{case}, on {about} to {case.customer.name}\n{headline}\n\n{text}\n\n"
        f"{invitation}\n{provider_url(case.provider, f'{area}:{noun}', case.pk)}\n"
    )
    tray.model.objects.bulk_create(
        tray.model(address=address, subject=f"{case}: {headline}", body=body, **{noun: case})
        for address in without_repeats(addresses)
    )
    tray.queue(case.provider)


def _tray_of(subject: Case | Preliminary) -> Tray[Any]:
    return NOTICES if isinstance(subject, Dispute) else PRELIMINARY_NOTICES


def _compose(notice: AnyNotice) -> EmailMessage:
    return compose_mail(notice.provider, to=[notice.address], subject=notice.subject, body=notice.body)


NOTICES = Tray(Notice, _compose)
PRELIMINARY_NOTICES = Tray(PreliminaryNotice, _compose)
