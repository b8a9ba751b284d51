"""Mail from a provider's own address."""

from collections.abc import Sequence
from email.utils import quote

from django.conf import settings
from django.core.mail import EmailMessage

from customers.models import Provider

Attachment = tuple[str, bytes, str]  # file name, content, media type


def compose_mail(
    provider: Provider, *, to: Sequence[str], subject: str, body: str, attachments: Sequence[Attachment] = ()
) -> EmailMessage:
    """Plain text, for the outbox to send."""
    sender = settings.DEFAULT_FROM_EMAIL
    if provider.billing_email:
        sender = f'"{quote(header_text(provider.name))}" <{provider.billing_email}>'
    message = EmailMessage(header_text(subject), body, sender, list(to))
    for name, content, media_type in attachments:
        message.attach(header_text(name), content, media_type)
    return message


def header_text(text: str) -> str:
    """One line, with nothing that a mail reader would decode into something else."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return " ".join(printable.split()).replace("=?", "= ?")
