"""A dispute's or a query's files, for staff and for its customer."""

from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse, Http404
from django.shortcuts import get_object_or_404

from billing.disputes.models import Attachment, QueryAttachment
from billing.disputes.queries.visibility import visible_messages, visible_query_messages
from customers.access.actors import Actor
from customers.platform.files import download_file


def download_attachment(actor: Actor, attachment_id: int) -> FileResponse:
    return _download(actor, Attachment.objects.filter(message__in=visible_messages(actor)), attachment_id)


def download_query_attachment(actor: Actor, attachment_id: int) -> FileResponse:
    return _download(actor, QueryAttachment.objects.filter(message__in=visible_query_messages(actor)), attachment_id)


def _download(actor: Actor, visible: QuerySet[Any], attachment_id: int) -> FileResponse:
    attachment = get_object_or_404(visible, pk=attachment_id)
    try:
        return download_file(actor.provider, attachment.sha256, attachment.name)
    except FileNotFoundError:
        raise Http404 from None
