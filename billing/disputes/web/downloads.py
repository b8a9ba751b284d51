"""A dispute's files, for staff and for its customer."""

from django.http import FileResponse, Http404
from django.shortcuts import get_object_or_404

from billing.disputes.models import Attachment
from billing.disputes.queries.visibility import visible_messages
from customers.access.actors import Actor
from customers.platform.files import download_file


def download_attachment(actor: Actor, attachment_id: int) -> FileResponse:
    attachment = get_object_or_404(Attachment.objects.filter(message__in=visible_messages(actor)), pk=attachment_id)
    try:
        return download_file(actor.provider, attachment.sha256, attachment.name)
    except FileNotFoundError:
        raise Http404 from None
