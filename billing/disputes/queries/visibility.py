"""Who may see what of a dispute or a query. In the portal everyone is a customer, whatever other roles they hold."""

from typing import Any

from django.db.models import QuerySet

from billing.disputes.models import Case, Dispute, Message, Query, QueryMessage
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.errors import NotAllowed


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


def visible_queries(actor: Actor) -> QuerySet[Query]:
    queries = Query.objects.select_related("customer", "run")
    return queries.filter(customer__in=actor.customer_ids) if is_customer(actor) else queries


def visible_query_messages(actor: Actor) -> QuerySet[QueryMessage]:
    messages = QueryMessage.objects.filter(query__in=visible_queries(actor))
    return messages.exclude(kind=Message.Kind.NOTE) if is_customer(actor) else messages


def read_thread(actor: Actor, dispute: Case) -> QuerySet[Any]:
    if isinstance(dispute, Query):
        messages: QuerySet[Any] = visible_query_messages(actor).filter(query=dispute)
    else:
        messages = visible_messages(actor).filter(dispute=dispute)
    return messages.select_related("author").prefetch_related("attachments")


def takes_replies(dispute: Case) -> bool:
    return dispute.is_open or (isinstance(dispute, Dispute) and dispute.awaits_credit)
