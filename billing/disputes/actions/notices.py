"""Telling each side by mail. A notice is saved with what it tells of, and a worker sends it."""

from collections.abc import Iterable

from django.core.mail import EmailMessage
from django.db.models import QuerySet

from billing.disputes.models import Dispute, Notice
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


def tell_staff(actor: Actor, dispute: Dispute, headline: str, text: str) -> None:
    """Its owner, or all who could own it, but not whoever did this."""
    staff = dict(working_staff().values_list("user", "user__email"))
    if dispute.owner_id in staff:
        staff = {dispute.owner_id: staff[dispute.owner_id]}
    addresses = [address for pk, address in staff.items() if not actor.user or pk != actor.user.pk]
    _tell(dispute, addresses, headline, text, "disputes:dispute")


def tell_customer(dispute: Dispute, headline: str, text: str) -> None:
    """Its billing address, and those of its users who have written here. With neither, all its users."""
    users = Member.people().filter(customers=dispute.customer_id).values_list("user__email", flat=True)
    writers = users.filter(user__in=dispute.messages.filter(from_customer=True).values("author"))
    addresses = list(filter(None, [dispute.customer.billing_email, *writers]))
    _tell(dispute, addresses or users, headline, text, "portal:dispute")


def resend_notices(actor: Actor, dispute: Dispute) -> int:
    """Try again, now, those whose last try failed."""
    actor.require(Right.EDIT)
    with provider_lock(actor.provider):
        if count := NOTICES.send_again(actor.provider, dispute.notices.exclude(state=Notice.State.SENT)):
            log(actor, "dispute.resend", f"Sent the failed mail of {dispute} again", subject=dispute)
    return count


def _tell(dispute: Dispute, addresses: Iterable[str], headline: str, text: str, route: str) -> None:
    link = provider_url(dispute.provider, route, dispute.pk)
    body = (
        f"{dispute}, on {dispute.invoice} to {dispute.customer.name}\n{headline}\n\n{text}\n\n"
        f"Read it and reply here, not by email:\n{link}\n"
    )
    Notice.objects.bulk_create(
        Notice(dispute=dispute, address=address, subject=f"{dispute}: {headline}", body=body)
        for address in {address.lower(): address for address in addresses}.values()
    )
    NOTICES.queue(dispute.provider)


def _compose(notice: Notice) -> EmailMessage:
    return compose_mail(notice.provider, to=[notice.address], subject=notice.subject, body=notice.body)


NOTICES = Tray(Notice, _compose)
