import json
from datetime import UTC, date, datetime
from unittest.mock import patch

import pytest

from billing.audit.queries.log import searching
from billing.audit.queries.log.changes import list_changes
from billing.audit.queries.log.searching import Search, list_actions, search_log
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.actions.members import remove_member
from customers.models import Member
from customers.platform.activity import log
from tests.factories import make_customer, make_provider


@pytest.fixture
def entries(provider, analyst, approver):
    def at(day, hour):
        return patch("django.utils.timezone.now", lambda: datetime(2025, 7, day, hour, tzinfo=UTC))

    with at(2, 6):  # 23:00 on the 1st, in the provider's zone
        log(analyst, "customer.change", "Changed Alder", subject=make_customer(), after={"name": "Ålder 100%"})
    with at(2, 7):
        log(approver, "run.approve", "Approved June", reason="Meters agree")
    with at(3, 7):
        log(Actor.system(provider, "task"), "run.finish", "Finished July")
    with provider_scope(other := make_provider("other")):
        log(Actor.system(other), "secret.add", "Approved June")


def found(provider, **search):
    return [entry.sequence for entry in search_log(provider, Search(**search)).entries]


def test_each_filter_narrows_the_log(provider, entries):
    cases = [
        ({}, [3, 2, 1]),
        ({"text": "june METERS"}, [2]),
        ({"text": "Ålder"}, [1]),
        ({"text": "%"}, [1]),
        ({"person": "approver@"}, [2]),
        ({"person": "nobody"}, []),
        ({"action": "run.finish"}, [3]),
        ({"channel": "admin"}, [2, 1]),
        ({"last_date": date(2025, 7, 1)}, [1]),
        ({"first_date": date(2025, 7, 2), "last_date": date(2025, 7, 2)}, [2]),
        ({"first_date": date(2025, 8, 1)}, []),
        ({"subject_type": "customers.customer"}, [1]),
        ({"subject_type": "customers.customer", "subject_id": str(make_customer().pk)}, [1]),
        ({"subject_type": "customers.customer", "subject_id": "x"}, []),
    ]
    assert [(search, found(provider, **search)) for search, _ in cases] == cases
    assert list_actions(provider) == ["customer.change", "run.approve", "run.finish"]


def test_a_removed_member_can_still_be_found(provider, entries, administrator, approver):
    remove_member(administrator, Member.objects.get(user=approver.user))
    assert found(provider, person="approver") == [2]


@pytest.mark.parametrize(("page_size", "scanned"), [(2, 100), (50, 4), (2, 3)])
def test_pages_and_bounded_searches_miss_and_repeat_nothing(provider, analyst, monkeypatch, page_size, scanned):
    monkeypatch.setattr(searching, "PAGE_SIZE", page_size)
    monkeypatch.setattr(searching, "MAX_SCANNED", scanned)
    for number in range(1, 14):
        log(analyst, "note.add", "Wanted" if number % 3 else "Other")
    pages = [search_log(provider, Search(text="wanted"))]
    while before := pages[-1].next_before:
        pages.append(search_log(provider, Search(text="wanted", before=before)))
    assert len(pages) > 2
    assert [entry.sequence for page in pages for entry in page.entries] == [13, 11, 10, 8, 7, 5, 4, 2, 1]


def test_before_and_after_read_in_peoples_units(provider):
    before = {"amount_cents": 100, "hourly_kwh": None, "bandwidth_ppm": 15000, "note": "Same", "roles": ["analyst"]}
    after = {"amount_cents": -123456, "hourly_kwh": 2500, "bandwidth_ppm": 20000, "note": "Same", "roles": []}
    after |= {"multiplier_ppm": -500000, "capacity_kw": 1, "ends_at": "2025-07-01 07:00:00+00:00", "a": {"b": True}}
    assert [change.text for change in list_changes(json.dumps({"before": before, "after": after}))] == [
        "Amount: $1.00 → −$1,234.56",
        "Energy each hour: blank → 2.500 MWh",
        "Bandwidth: 1.5% → 2%",
        "Roles: analyst → blank",
        "Multiplier: -0.5",
        "Capacity: 0.001 MW",
        "Ends at: Jul 1, 2025 00:00 PDT",
        "A b: Yes",
    ]
