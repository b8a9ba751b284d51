from email import message_from_bytes, policy

import pytest

from customers.models import Provider
from customers.platform.mail.messages import compose_mail


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("Mesa\r\nBcc: x@y.example", "Mesa Bcc: x@y.example"),
        ('Light, "Power" <a@b.example> \\', 'Light, "Power" <a@b.example> \\'),
        ("Río Eléctrico", "Río Eléctrico"),
        ("=?utf-8?q?=0A?=", "= ?utf-8?q?=0A?="),
    ],
)
def test_a_name_or_subject_stays_text(mailoutbox, text, shown):
    provider = Provider(name=text, billing_email="billing@mesa.example")
    compose_mail(provider, to=["ap@alder.example"], subject=text, body="Hello").send()
    sent = message_from_bytes(mailoutbox[0].message().as_bytes(), policy=policy.default)
    (sender,) = sent["From"].addresses
    assert (sender.display_name, sender.addr_spec, sent["Subject"]) == (shown, "billing@mesa.example", shown)
    assert sent["Bcc"] is None


def test_a_provider_with_no_address_uses_the_installations(mailoutbox):
    attachment = ("INV-1.pdf", b"%PDF", "application/pdf")
    compose_mail(Provider(name="Mesa"), to=["ap@alder.example"], subject="Hi", body="", attachments=[attachment]).send()
    assert (mailoutbox[0].from_email, mailoutbox[0].attachments) == ("deadband@localhost", [attachment])
