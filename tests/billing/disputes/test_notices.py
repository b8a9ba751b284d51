import pytest
from django.utils import timezone

from billing.disputes import tasks
from billing.disputes.actions.assigning import assign_dispute
from billing.disputes.actions.deciding import decide_dispute
from billing.disputes.actions.notices import NOTICES, resend_notices
from billing.disputes.actions.thread import post_message
from billing.disputes.models import Notice
from customers.errors import Refused
from customers.models import Member
from customers.platform.mail.outbox import MAX_TRIES
from tests.factories import run_jobs


@pytest.fixture
def told(mailoutbox):
    def addresses():
        run_jobs()
        sent = sorted(mail.to[0] for mail in mailoutbox if mail.subject.startswith("Dispute"))
        mailoutbox.clear()
        return sent

    return addresses


def test_each_side_is_told_and_a_note_tells_nobody(administrator, analyst, alder, dispute, told):
    customer = sorted([alder.user.email, "ap@alder.example"])
    assert told() == sorted([*customer, administrator.user.email, analyst.user.email])

    assign_dispute(administrator, dispute, owner=analyst.user, deadline_date=dispute.deadline_date)
    assert told() == [analyst.user.email]
    post_message(analyst, dispute, "They may be right.", internal=True)
    assert (told(), dispute.awaits_staff) == ([], True)
    post_message(analyst, dispute, "Send readings.")
    assert (told(), dispute.awaits_staff) == (customer, False)
    post_message(alder, dispute, "Here.")
    assert (told(), dispute.awaits_staff) == ([analyst.user.email], True)

    Member.objects.filter(user=alder.user).update(removed_at=timezone.now())
    decide_dispute(analyst, dispute, "rejected", reason="The meter is true.")
    assert told() == ["ap@alder.example"]
    assert "Rejected. The meter is true." in dispute.notices.last().body
    assert f"/p/cascade/portal/disputes/{dispute.pk}/" in dispute.notices.last().body


def test_an_owner_must_be_able_to_work_on_it(analyst, auditor, dispute):
    with pytest.raises(Refused, match="an analyst or an administrator"):
        assign_dispute(analyst, dispute, owner=auditor.user, deadline_date=dispute.deadline_date)


def test_mail_is_tried_a_bounded_number_of_times_and_then_by_staff(provider, analyst, dispute, told, monkeypatch):
    def refuse(*args, **kwargs):
        raise ConnectionRefusedError("The mail server is down")

    with monkeypatch.context() as patch:
        patch.setattr("django.core.mail.EmailMessage.send", refuse)
        for _ in range(MAX_TRIES + 2):
            assert told() == []
            Notice.objects.update(next_try_at=timezone.now(), tried_at=None)
            NOTICES.sweep(provider)
    assert set(Notice.objects.values_list("state", "tries")) == {("failed", MAX_TRIES)}

    assert resend_notices(analyst, dispute) == len(told()) == 3
    tasks.send_notices(provider.pk)
    assert told() == []
