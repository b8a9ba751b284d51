"""A form that is sent twice acts once."""

from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from datetime import timedelta
from threading import Barrier

import pytest
from django.db import connection
from django.db.models import F
from django.test import Client

from billing.api.models import Token
from customers.actions.invitations import invite
from customers.actions.records import delete_record
from customers.models import Activity, Customer, Member, Submission
from customers.platform.links import provider_path
from tests.factories import make_customer
from tests.filling import OpenPage

ADMIN = "/p/cascade/admin/"
ADD_CUSTOMER = f"{ADMIN}customers/customer/add/"


def double_click(page, **typed):
    """The browser drops the first answer, and its cookies."""
    cookies = deepcopy(page.client.cookies)
    first = page.send(**typed)
    page.client.cookies = cookies
    second = page.send()
    assert (second.status_code, second.url) == (302, first.url)
    return page.messages_after(second)


def age_submissions(**by):
    Submission.objects.update(updated_at=F("updated_at") - timedelta(**by))


@pytest.fixture
def adding(signed_in, analyst):
    return OpenPage(signed_in(analyst), ADD_CUSTOMER)


def test_a_double_click_on_send_invitation_sends_one_mail(
    signed_in, administrator, mailoutbox, django_capture_on_commit_callbacks
):
    page = OpenPage(signed_in(administrator), f"{ADMIN}members/invite/")
    with django_capture_on_commit_callbacks(execute=True):
        [message] = double_click(page, email="new@cascade.example", roles="analyst")
    assert "new@cascade.example" in message
    assert len(mailoutbox) == 1


def test_a_double_click_on_add_customer_adds_one(adding):
    [message] = double_click(adding, code="ALDER", name="Alder")
    assert "was added successfully" in message
    assert Activity.objects.count() == Customer.objects.count() == 1


def test_there_is_one_message_even_if_the_browser_kept_the_first_answers_cookie(adding):
    adding.send(code="ALDER", name="Alder")
    assert len(adding.messages_after(adding.send())) == 1


def test_a_double_click_in_a_pop_up_closes_it_on_the_one_new_record(signed_in, analyst):
    page = OpenPage(signed_in(analyst), f"{ADD_CUSTOMER}?_popup=1")
    assert page.send(code="ALDER", name="Alder").content == page.send().content
    assert Customer.objects.count() == 1


def test_a_double_click_on_a_button_whose_record_is_then_gone_succeeds(signed_in, administrator):
    invite(administrator, email="new@cascade.example", roles=["analyst"], customers=[])
    page = OpenPage(signed_in(administrator), f"{ADMIN}members/?show=invited", "again")
    [message] = double_click(page)
    assert "a new link" in message
    assert Activity.objects.filter(action__startswith="invitation").count() == 2


def test_going_back_to_send_something_else_acts_again(adding):
    adding.send(code="ALDER", name="Alder")
    adding.send(code="BIRCH")
    assert Customer.objects.count() == 2


def test_an_error_in_between_does_not_make_a_repeat_new(adding):
    adding.send(code="ALDER", name="Alder")
    assert adding.client.post(ADD_CUSTOMER, adding.values | {"name": ""}).status_code == 200
    assert adding.send().status_code == 302


def test_a_double_click_makes_one_api_token_whose_secret_is_shown_but_not_stored(signed_in, analyst):
    page = OpenPage(
        signed_in(analyst), provider_path(analyst.provider, "admin:api_token_create", Member.objects.get().pk)
    )
    first, second = page.send(name="Ledger"), page.send()
    assert first.context["secret"] in second.text
    assert "no-store" in second["Cache-Control"]
    assert first.context["secret"] not in str(list(Submission.objects.values()))
    assert Token.objects.count() == 1


def test_a_download_can_be_asked_for_twice(signed_in, analyst):
    page = OpenPage(signed_in(analyst), provider_path(analyst.provider, "receivables:ageing"))
    page.action = provider_path(analyst.provider, "receivables:ageing_file", "csv")
    first, second = (b"".join(page.send()) for _ in range(2))
    assert first == second != b""
    assert not Submission.objects.exists()


def test_the_same_content_from_a_fresh_page_is_judged_afresh(signed_in, analyst, adding):
    adding.send(code="ALDER", name="Alder")
    again = OpenPage(adding.client, ADD_CUSTOMER)
    again.send(code="ALDER", name="Alder")
    assert "This code is already in use." in again.text


def test_the_same_content_after_a_refusal_is_tried_again(analyst, adding):
    twin = make_customer("ALDER")
    typed = adding.values | {"code": "ALDER", "name": "Mine"}
    assert adding.client.post(ADD_CUSTOMER, typed).status_code == 200
    delete_record(analyst, twin)
    assert adding.client.post(ADD_CUSTOMER, typed).status_code == 302
    assert Customer.objects.get().name == "Mine"


@pytest.mark.parametrize("since", ["an hour has passed", "someone has undone it"])
def test_a_late_repeat_does_nothing_and_claims_nothing(analyst, adding, since):
    adding.messages_after(adding.send(code="ALDER", name="Alder"))
    age_submissions(hours=1) if since == "an hour has passed" else delete_record(analyst, Customer.objects.get())
    entries = Activity.objects.count()
    [message] = adding.messages_after(adding.send())
    assert "nothing was done this time" in message
    assert Activity.objects.count() == entries


def test_a_repeat_of_a_request_whose_process_died_is_not_run_blindly(adding):
    adding.send(code="ALDER", name="Alder")
    Submission.objects.update(sealed_answer="")
    age_submissions(minutes=5)
    assert adding.send().status_code == 409
    assert "See whether it took effect" in adding.text


def test_old_submissions_are_forgotten(adding):
    adding.send(code="ALDER", name="Alder")
    age_submissions(days=8)
    OpenPage(adding.client, ADD_CUSTOMER).send(code="BIRCH", name="Birch")
    assert Submission.objects.count() == 1


@pytest.mark.django_db(transaction=True)
def test_requests_at_the_same_moment_act_once_and_get_the_same_answer(adding):
    barrier = Barrier(3)

    def click(_):
        client = Client()
        client.cookies = deepcopy(adding.client.cookies)
        barrier.wait()
        try:
            response = client.post(ADD_CUSTOMER, adding.values | {"code": "ALDER", "name": "Alder"})
            return response.url, tuple(map(str, response.wsgi_request._messages._queued_messages))
        finally:
            connection.close()

    with ThreadPoolExecutor(3) as pool:
        [(_, messages)] = set(pool.map(click, range(3)))
    assert len(messages) == Activity.objects.count() == 1
