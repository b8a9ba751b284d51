"""Mail to a person: invitations, password resets and notifications. Its body is stored only encrypted."""

from datetime import timedelta

from cryptography.fernet import InvalidToken
from django.core.mail import EmailMessage
from django.db.models import Q
from django.utils import timezone

from customers.errors import Refused
from customers.models import Invitation, Letter
from customers.platform.ciphers import cipher_for
from customers.platform.mail.outbox import State, Tray

LIFETIME = timedelta(days=7)
EXPIRED = "It expired before it could be sent."


def post_letter(mail: EmailMessage, *, lifetime: timedelta = LIFETIME, invitation: Invitation | None = None) -> None:
    """Put a plain-text mail in the outbox, a copy for each recipient. It is dropped with its invitation."""
    Letter.objects.bulk_create(
        Letter(
            sender=mail.from_email,
            address=address,
            subject=str(mail.subject),
            encrypted_body=cipher_for("mail").encrypt(mail.body.encode()).decode(),
            expires_at=timezone.now() + lifetime,
            invitation=invitation,
        )
        for address in mail.to
    )
    LETTERS.queue(None)


def sweep_letters() -> None:
    LETTERS.sweep(None)
    now = timezone.now()
    over = Letter.objects.exclude(encrypted_body="").filter(Q(state=State.FAILED) | Q(expires_at__lte=now))
    for letter in over:
        letter.state, letter.failure = State.FAILED, letter.failure or EXPIRED
        _wipe_if_over(letter, None)


def _compose(letter: Letter) -> EmailMessage | None:
    if letter.expires_at <= timezone.now():
        letter.state = State.FAILED
        raise Refused(EXPIRED)
    try:
        body = cipher_for("mail").decrypt(letter.encrypted_body).decode()
    except InvalidToken:
        raise Refused("It cannot be read, because this installation's secret key has changed.") from None
    return EmailMessage(letter.subject, body, letter.sender, [letter.address])


def _wipe_if_over(letter: Letter, mail: EmailMessage | None) -> None:
    row = Letter.objects.filter(pk=letter.pk)
    if letter.state == State.FAILED and letter.invitation_id:
        row.update(state=letter.state, failure=letter.failure, encrypted_body="")
    elif letter.state != State.WAITING:
        row.delete()


LETTERS = Tray(Letter, _compose, _wipe_if_over)
