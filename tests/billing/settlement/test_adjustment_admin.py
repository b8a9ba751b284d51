import pytest
from django.utils import timezone

from billing.settlement.actions.issued_runs import record_issue
from billing.settlement.models import Adjustment
from tests.billing.settlement.steps import settle, totals
from tests.factories import make_customer, put_simple_month

ADJUSTMENTS = "/p/cascade/admin/settlement/adjustment/"


def add(client, **changes):
    typed = {"kind": "audit", "customer": make_customer().pk, "amount_cents": "100", "month": "2025-06"}
    return client.post(f"{ADJUSTMENTS}add/", typed | {"instalments": 3} | changes, follow=True)


def test_an_adjustment_is_billed_in_instalments_and_remembers_who_entered_it(provider, analyst, auditor, signed_in):
    put_simple_month(provider)
    add(signed_in(analyst))

    adjustment = Adjustment.objects.get()
    assert list(adjustment.entered_by.all()) == [analyst.user]
    assert totals(settle(analyst))["ALDER"] == 133_000 + 3334
    page = signed_in(auditor).get(f"{ADJUSTMENTS}{adjustment.pk}/change/").text
    assert all(text in page for text in ("100.00", "June 2025: $33.34", "August 2025: $33.33"))


@pytest.mark.parametrize(("month", "count"), [("2025-05", 0), ("2025-06", 1), ("2025-08", 1), ("2025-09", 0), ("x", 0)])
def test_the_list_finds_an_adjustment_in_each_month_that_bills_it(analyst, signed_in, month, count):
    add(client := signed_in(analyst))

    assert client.get(f"{ADJUSTMENTS}?billed_in={month}").context["cl"].result_count == count


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"customer": ""}, "customer"),
        ({"amount_cents": "0"}, "amount_cents"),
        ({"amount_cents": "1.005"}, "amount_cents"),
        ({"instalments": 0}, "instalments"),
        ({"month": "2199-12"}, "month"),
        ({}, "note"),
    ],
)
def test_a_wrong_or_repeated_adjustment_is_refused_beside_its_field(analyst, signed_in, changes, field):
    add(client := signed_in(analyst))

    assert list(add(client, **changes).context["adminform"].form.errors) == [field]
    assert Adjustment.objects.count() == 1


def test_adding_or_deleting_an_instalment_in_an_issued_month_says_so(provider, analyst, signed_in):
    put_simple_month(provider)
    record_issue(analyst, settle(analyst), now=timezone.now())
    client = signed_in(analyst)

    assert "June 2025 has been issued" in add(client).text
    deleted = client.post(f"{ADJUSTMENTS}{Adjustment.objects.get().pk}/delete/", {"post": "yes"}, follow=True)
    assert "June 2025 has been issued" in deleted.text
    assert not Adjustment.objects.exists()
