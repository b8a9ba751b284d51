"""What a row needs for customers.platform.mail.outbox to send it, and the mail that has no table of its own."""

from django.db import models
from django.utils import timezone

from customers.models.invitations import Invitation


class Outgoing(models.Model):
    """Where one mail to one address stands."""

    class State(models.TextChoices):
        WAITING = "waiting", "Sending"
        SENT = "sent"
        FAILED = "failed", "Not sent"

    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    tries = models.PositiveSmallIntegerField(default=0)
    tried_at = models.DateTimeField(null=True)
    next_try_at = models.DateTimeField(default=timezone.now, help_text="A worker claims it by moving this ahead.")
    failure = models.TextField(blank=True)

    class Meta:
        abstract = True


class Letter(Outgoing):
    """Mail to a person, which belongs to no provider. It is deleted once it has gone or been given up.

    An invitation's stays if it failed, without its body, to say why.
    """

    sender = models.TextField()
    address = models.TextField()
    subject = models.TextField()
    encrypted_body = models.TextField(help_text="It may hold a link that grants access.")
    expires_at = models.DateTimeField()
    invitation = models.OneToOneField(Invitation, models.CASCADE, null=True, related_name="letter")
