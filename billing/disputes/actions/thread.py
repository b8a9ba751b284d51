"""Replies and internal notes, in a dispute or a query."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.core.files import File
from django.db.models import Count
from django.utils import timezone

from billing.disputes.actions.evidence import MAX_FILES_A_DISPUTE, store_evidence
from billing.disputes.actions.notices import tell_customer, tell_staff
from billing.disputes.models import Attachment, Case, Dispute, Message
from billing.disputes.queries.visibility import is_customer, read_thread, require_party, takes_replies
from customers.access.actors import Actor
from customers.access.tenancy import provider_lock
from customers.actions.reasons import clean_reason
from customers.errors import NotAllowed, Refused
from customers.platform.activity import log

MAX_MESSAGES = 200


def post_message(
    actor: Actor,
    dispute: Case,
    text: str,
    *,
    files: Sequence[File] = (),
    internal: bool = False,
    once_key: str = "",
    now: datetime | None = None,
) -> Any:
    """The other side is told, unless it is an internal note. Only staff can write once the dispute is settled."""
    require_party(actor, dispute.customer_id)
    from_customer = is_customer(actor)
    if internal and from_customer:
        raise NotAllowed("Only staff write internal notes.")
    text, once_key = clean_reason(text, if_blank="Write a message.", field="text"), clean_key(once_key)
    kind = Message.Kind.NOTE if internal else Message.Kind.REPLY
    attachments = store_evidence(actor.provider, files)
    with provider_lock(actor.provider):
        dispute.refresh_from_db()
        seen, noun = read_thread(actor, dispute), dispute._meta.model_name
        if once_key and (earlier := seen.filter(once_key=once_key, kind=kind, text=text).first()):
            return earlier
        if from_customer and not takes_replies(dispute):
            raise Refused(f"{dispute} is closed. If something is still wrong, open a new one.")
        own_side = seen.filter(from_customer=from_customer)
        if own_side.count() >= MAX_MESSAGES:
            raise Refused(f"Each side can write at most {MAX_MESSAGES} messages in a {noun}.")
        if own_side.aggregate(count=Count("attachments"))["count"] + len(attachments) > MAX_FILES_A_DISPUTE:
            raise Refused(f"Each side can attach at most {MAX_FILES_A_DISPUTE} files to a {noun}.", field="files")
        message = add_message(actor, dispute, kind, text, attachments, once_key=once_key, now=now)
        if not internal:
            dispute.awaits_staff = from_customer
            dispute.save(update_fields=["awaits_staff"])
            if from_customer:
                tell_staff(actor, dispute, f"{dispute.customer.name} has replied", text)
            else:
                tell_customer(dispute, f"{actor.provider} has replied", text)
        summary = f"{'Added an internal note to' if internal else 'Replied in'} {dispute}"
        after = {"text": text, "files": [file.sha256 for file in attachments]}
        log(actor, f"{noun}.{kind}", summary, subject=dispute, after=after)
    return message


def add_message(
    actor: Actor,
    dispute: Case,
    kind: str,
    text: str,
    attachments: Sequence[Attachment] = (),
    *,
    once_key: str = "",
    now: datetime | None = None,
) -> Any:
    message: Any = dispute.messages.create(
        kind=kind,
        from_customer=is_customer(actor),
        author=actor.user,
        text=text,
        once_key=once_key,
        posted_at=now or timezone.now(),
    )
    for each in attachments:
        if isinstance(dispute, Dispute):
            message.attachments.add(each, bulk=False)
        else:
            message.attachments.create(name=each.name, sha256=each.sha256, size_bytes=each.size_bytes)
    return message


def clean_key(once_key: str) -> str:
    if len(once_key) > 100 or "\x00" in once_key:
        raise Refused("A form's key is text of at most 100 characters.")
    return once_key
