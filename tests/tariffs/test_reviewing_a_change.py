"""Before a version is saved, its page shows what changes and what that would have cost."""

import pytest

from billing.settlement.queries.changes import trying
from customers.models import Activity
from customers.queries.revisions import month_revision
from tariffs.models import PriceIndex, Tariff, TariffVersion
from tests.billing.console.steps import words
from tests.billing.invoices.steps import close_month
from tests.billing.settlement.steps import settle, totals
from tests.factories import JUNE, make_agreement, put_meter, put_schedule, put_simple_month
from tests.tariffs.pages import ADMIN, errors, submit

REVIEW = {"review": "", "bands.1.short.percent": "115%"}


@pytest.fixture
def editor(provider, administrator, signed_in):
    put_simple_month(provider)
    client = signed_in(administrator)
    return lambda code="pge-4": client.get(f"{ADMIN}/tariffs/{Tariff.objects.get(code=code).pk}/new-version/")


def test_the_review_gives_the_change_and_its_cost_and_saves_nothing(editor, analyst, approver):
    close_month(analyst, approver)
    stored = Activity.objects.count(), month_revision(JUNE)

    review = submit(editor(), REVIEW)

    # 20 MWh in band 2 at $40 cost 5% more, and the pool hands that on by load.
    page = words(review)
    assert "Band 2, short 110% of the price" in page and "115% of the price" in page
    assert "Penalties +$40.00 $130.00 becomes $170.00" in page
    assert "Alder Electric $1,330.00 $1,370.00 +$40.00 Birch Electric −$97.50 −$127.50 −$30.00" in page
    assert (TariffVersion.objects.count(), (Activity.objects.count(), month_revision(JUNE))) == (1, stored)

    submit(review)
    assert TariffVersion.objects.last().definition.bands[1].short.percent == 115


def test_the_trial_equals_the_run_that_follows_with_accounts_too(editor, provider, analyst):
    make_agreement(provider, "ALDER", "GEN", "bpa-gi-2002")
    put_schedule(provider, "GEN", 100)
    put_meter(provider, "GEN", 100, {34: 90, 58: 101, 70: 99})
    before = totals(settle(analyst))

    change = {"start_month": JUNE, "bands.0.limit.percent": "6", "account.short_percent": "120"}
    review = submit(editor("bpa-gi-2002"), {"review": "", **change})
    submit(review)

    tried, after = review.context["tried"], totals(settle(analyst))
    assert before["ALDER"] != after["ALDER"]
    assert [(one.customer.code, one.before_cents, one.after_cents) for one in tried.movers()] == [
        ("ALDER", before["ALDER"], after["ALDER"])
    ]


def test_going_back_keeps_what_was_typed(editor):
    again = submit(submit(editor(), REVIEW), {"edit": ""})

    assert again.context["form"]["bands.1.short.percent"].value() == "115%"
    assert "nothing to try it on" in words(submit(again, {"review": ""}))
    assert TariffVersion.objects.count() == 1


def test_a_fraction_is_queried_once_before_the_review(editor):
    asked = submit(editor(), REVIEW | {"bands.1.short.percent": "1.15"})
    assert "For 115%, enter 115" in errors(asked)["bands.1.short.percent"]

    token = asked.context["form"].fields["is_right"].widget.attrs["value"]
    submit(submit(asked, {"review": "", "is_right": token}))
    assert str(TariffVersion.objects.last().definition.bands[1].short.percent) == "1.15"


def test_a_refusal_comes_before_the_review(editor, analyst, approver):
    close_month(analyst, approver)
    assert "June 2025 has been billed" in errors(submit(editor(), REVIEW | {"start_month": JUNE}))["order_reference"]


def test_a_version_saved_in_another_tab_stops_a_reviewed_one(editor):
    review = submit(editor(), REVIEW)
    submit(editor(), {"bands.2.short.percent": "130"})

    assert "Version 2" in errors(submit(review))["__all__"]
    assert TariffVersion.objects.count() == 2


def test_a_month_that_cannot_be_tried_says_why(editor, analyst, monkeypatch):
    settle(analyst)
    page = words(submit(editor(), REVIEW | {"price_index": "new-hub", "index_posted_date": "2025-01-01"}))
    assert "That month cannot be tried. new-hub: no price" in page
    assert not PriceIndex.objects.filter(code="new-hub").exists()

    monkeypatch.setattr(trying, "MAX_RESOURCES", 2)
    assert "It has 3 resources, and this page settles at most 2." in words(submit(editor(), REVIEW))


def test_the_calculator_takes_a_month_or_a_version(editor, administrator, signed_in):
    submit(editor(), {"bands.1.short.percent": "115", "start_month": "2025-08"})
    client, path = signed_in(administrator), f"{ADMIN}/tariffs/{Tariff.objects.get().pk}/calculator/"
    asked = ({"month": "2025-07"}, {"month": "2025-08", "version": 1}, {"version": 1, "switch": "", "price": "80"})

    assert [client.get(path, query).context["hour"].amount_cents for query in asked] == [133_000, 137_000, 266_000]
    assert "No version covers May 1999" in client.get(path, {"month": "1999-05"}).text
