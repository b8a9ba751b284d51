"""Who may see what of a dispute. In the portal everyone is a customer, whatever other roles they hold."""

from django.db.models import QuerySet
from django.http import FileResponse, Http404
from django.shortcuts import get_object_or_404

from billing.disputes.models import Attachment, Dispute, Message
from customers.actors import Actor
from customers.errors import NotAllowed
from customers.files import download_file
from customers.roles import Right


def is_customer(actor: Actor) -> bool:
    return actor.channel == "portal" or not actor.can(Right.VIEW)


def require_party(actor: Actor, customer_id: int) -> None:
    """A user of this customer, or staff who work on disputes."""
    if not is_customer(actor):
        actor.require(Right.EDIT)
    elif customer_id not in actor.customer_ids:
        raise NotAllowed("You are not a user of this customer.")


def visible_disputes(actor: Actor) -> QuerySet[Dispute]:
    disputes = Dispute.objects.select_related("customer", "invoice", "credited_by")
    return disputes.filter(customer__in=actor.customer_ids) if is_customer(actor) else disputes


def visible_messages(actor: Actor) -> QuerySet[Message]:
    messages = Message.objects.all()
    if is_customer(actor):
        return messages.filter(dispute__customer__in=actor.customer_ids).exclude(kind=Message.Kind.NOTE)
    return messages


def read_thread(actor: Actor, dispute: Dispute) -> QuerySet[Message]:
    return visible_messages(actor).filter(dispute=dispute).select_related("author").prefetch_related("attachments")


def download_attachment(actor: Actor, attachment_id: int) -> FileResponse:
    attachment = get_object_or_404(Attachment.objects.filter(message__in=visible_messages(actor)), pk=attachment_id)
    try:
        return download_file(actor.provider, attachment.sha256, attachment.name)
    except FileNotFoundError:
        raise Http404 from None
