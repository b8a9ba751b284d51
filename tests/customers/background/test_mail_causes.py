import smtplib
import socket
import ssl

import pytest

from customers.platform.failures import name_error
from customers.platform.mail.causes import find_cause, split_mail_failure
from customers.web.tags.failures import mail_failure


def recipient(code, reply, address="ap@alder.example"):
    return smtplib.SMTPRecipientsRefused({address: (code, reply)})


def sender(code, reply):
    return smtplib.SMTPSenderRefused(code, reply, "billing@cascade.example")


@pytest.mark.parametrize(
    ("error", "words", "is_permanent"),
    [
        (recipient(550, b"5.1.1 <ap@alder.example>: User unknown"), "refused the address", True),
        (recipient(550, b"No such user", "relay@starttls.example"), "refused the address", True),
        (recipient(554, b"5.7.1 Relay access denied"), "will not pass mail on", True),
        (recipient(450, b"4.2.0 Greylisted"), "for the moment", False),
        (recipient(552, b"5.2.2 Mailbox full"), "mailbox is full", False),
        (sender(553, b"5.7.1 Sender address rejected"), "sender's address", True),
        (sender(451, b"4.3.0 Try later"), "for the moment", False),
        (sender(530, b"5.7.0 Authentication Required"), "user name and password", False),
        (sender(530, b"5.7.0 Must issue a STARTTLS command first"), "No secure connection", False),
        (sender(552, b"5.3.4 Message size exceeds fixed limit"), "larger than", True),
        (smtplib.SMTPDataError(552, b"Too much mail data"), "larger than", True),
        (smtplib.SMTPDataError(554, b"5.7.1 Spam"), "refused the message", True),
        (smtplib.SMTPAuthenticationError(535, b"5.7.8 Bad credentials"), "user name and password", False),
        (smtplib.SMTPNotSupportedError("SMTP AUTH extension not supported by server."), "user name", False),
        (smtplib.SMTPNotSupportedError("STARTTLS extension not supported by server."), "No secure", False),
        (ssl.SSLCertVerificationError(1, "certificate verify failed"), "No secure connection", False),
        (smtplib.SMTPConnectError(421, b"Closed for repairs"), "for the moment", False),
        (smtplib.SMTPServerDisconnected("Connection unexpectedly closed: timed out"), "took too long", False),
        (TimeoutError("timed out"), "took too long", False),
        (smtplib.SMTPServerDisconnected("Connection unexpectedly closed"), "could not be reached", False),
        (ConnectionRefusedError(111, "Connection refused"), "could not be reached", False),
        (socket.gaierror(-2, "Name or service not known"), "could not be reached", False),
        (OSError(101, "Network is unreachable"), "could not be reached", False),
        (ValueError('Invalid address "a b"'), "cannot use the address", True),
        (KeyError("surprise"), "could not be handed", False),
    ],
)
def test_each_kind_of_failure_has_its_sentence(error, words, is_permanent):
    sentence, details = split_mail_failure(name_error(error))
    assert words in sentence
    assert details.startswith(type(error).__name__)
    assert find_cause(details).is_permanent == is_permanent


@pytest.mark.parametrize(
    ("stored", "sentence", "details"),
    [
        (
            "The mail failed. SMTPRecipientsRefused: {'ap@alder.example': (550, b'5.1.1 No')}",
            "The mail server refused the address. Check that it is right.",
            "SMTPRecipientsRefused: {'ap@alder.example': (550, b'5.1.1 No')}",
        ),
        (
            "The PDF failed. StorageFailed: The file could not be stored (No space left on device).",
            "The PDF failed. The file could not be stored (No space left on device).",
            "",
        ),
        (
            "The PDF failed. TypstError: timed out",
            "The PDF failed. It stopped on an unexpected error. If it happens again, tell whoever runs Deadband.",
            "TypstError: timed out",
        ),
        ("A worker stopped on it.", "A worker stopped on it.", ""),
    ],
)
def test_what_the_first_release_stored_is_explained_too(stored, sentence, details):
    assert split_mail_failure(stored) == (sentence, details)


def test_a_servers_reply_stays_text():
    assert "<script>" not in mail_failure(name_error(recipient(550, b"<script>{0}")))
