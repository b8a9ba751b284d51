import pytest
from django.utils import timezone

from billing.api.models import Receipt
from billing.api.web.protocol import retries
from billing.receivables.models import Payment
from customers.models import Activity
from tests.billing.api.steps import api_as, valid_bodies, wrong_fields
from tests.billing.invoices.test_races import at_once
from tests.factories import make_customer, run_jobs


@pytest.fixture
def payment(provider):
    return {"customer": make_customer().pk, "amount": "10.00"}


def test_every_post_that_is_retried_gets_its_first_answer_and_does_nothing(api, june):
    for path, body in valid_bodies(api).items():
        first = api.post(path, body, key=path)
        run_jobs()
        entries = Activity.objects.count()
        again = api.post(path, body, key=path)
        assert first.status_code < 300
        assert (again.status_code, again.content) == (first.status_code, first.content)
        assert (again["Idempotent-Replayed"], Activity.objects.count()) == ("true", entries)


def test_a_key_cannot_be_used_for_another_request(api, payment):
    api.post("payments/", payment, key="k")
    assert api.post("payments/", payment | {"amount": "11.00"}, key="k").status_code == 409
    assert api.post("adjustments/", payment, key="k").status_code == 409
    assert wrong_fields(api.post("payments/", payment, key="k" * 201)) == ["Idempotency-Key"]
    assert Payment.objects.count() == 1


def test_a_refused_request_does_not_use_up_its_key(api, payment):
    assert wrong_fields(api.post("payments/", payment | {"amount": "0"}, key="k")) == ["amount"]
    assert api.post("payments/", payment, key="k").status_code == 201


def test_keys_belong_to_one_member_and_expire(provider, api, payment):
    api.post("payments/", payment, key="k")
    api_as(provider, "analyst").post("payments/", payment, key="k")
    Receipt.objects.update(created_at=timezone.now() - retries.KEPT)
    api.post("payments/", payment, key="k")
    assert (Payment.objects.count(), Receipt.objects.count()) == (3, 1)


def test_a_crash_before_the_answer_is_kept_saves_nothing(api, payment, monkeypatch):
    monkeypatch.setattr(retries.KeyedRequest, "keep", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        api.post("payments/", payment, key="k")
    assert not Payment.objects.exists()


@pytest.mark.django_db(transaction=True)
def test_retries_that_arrive_together_act_once(provider, api, payment):
    answers = []
    at_once(provider, *[lambda: answers.append(api.post("payments/", payment, key="k"))] * 6)
    assert [(each.status_code, each.json()["id"]) for each in answers] == [(201, Payment.objects.get().pk)] * 6
