import hashlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection

from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.actions.records import delete_record, save_record
from customers.errors import NotAllowed, Refused
from customers.models import Activity, Customer
from customers.platform.activity import log
from tests.factories import make_agreement, make_provider


def assert_chained(count):
    previous, entries = "0" * 64, Activity.objects.order_by("sequence")
    assert [entry.sequence for entry in entries] == list(range(1, count + 1))
    for entry in entries:
        previous = hashlib.sha256((previous + entry.entry).encode()).hexdigest()
        assert entry.hash == previous


def test_each_provider_has_a_chain_of_its_own(analyst):
    other = make_provider("other")
    log(analyst, "test.note", "Río “quoted” \n", after={"b": 1, "a": [None]})
    with provider_scope(other):
        log(Actor.system(other), "test.note", "Theirs")
        assert_chained(1)
    log(analyst, "test.note", "Second")
    assert_chained(2)


def test_writers_at_once_leave_one_unbroken_chain(transactional_db, provider):
    def write(number):
        with provider_scope(provider):
            log(Actor.system(provider), "test.note", str(number))
        connection.close()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(20)))
    assert_chained(20)


def test_a_change_is_logged_with_who_why_before_and_after_and_no_change_is_not(analyst):
    customer = save_record(analyst, Customer(code="A", name="Old"))
    save_record(analyst, customer)
    customer.name = "New"
    save_record(analyst, customer, reason="Merged")
    entry = Activity.objects.first().content
    assert (entry["sequence"], entry["action"], entry["reason"]) == (2, "customer.change", "Merged")
    assert (entry["user_id"], entry["before"]["name"], entry["after"]["name"]) == (analyst.user.pk, "Old", "New")


def test_what_is_refused_is_not_logged(provider, analyst, auditor):
    customer = make_agreement(provider).customer
    count = Activity.objects.count()
    with pytest.raises(Refused, match="it has agreements"):
        delete_record(analyst, customer)
    with pytest.raises(NotAllowed):
        save_record(auditor, Customer(code="B", name="B"))
    assert_chained(count)
