import pytest

from billing.console.web.views.review import TABS
from billing.settlement.models import Run
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.models import Quality
from tests.billing.invoices.steps import close_month, correct_alder
from tests.billing.settlement.steps import settle
from tests.factories import (
    JUNE,
    make_agreement,
    make_member,
    make_provider,
    make_tariff,
    put_meter,
    put_schedule,
    put_simple_month,
    run_jobs,
)


def test_the_summary_reconciles_the_pool_and_links_the_costliest_hour(screens, june, analyst, auditor):
    run, review = settle(analyst), screens(auditor)
    page = review.read("run", run.pk)
    assert "$130.00 penalties = $130.00 credits + $0.00 undistributed" in page
    assert "Jun 2, 2025 HE11 ALDER-LOAD Alder Electric −30.000 $40.00 $1,330.00 $130.00" in review.read(
        "run_hours", run.pk
    )
    links = review.get("run_hours", run.pk).text
    assert review.path("settlement:hour", run.pk, run.services.get(penalty_cents__gt=0).resource_id, 34) in links
    assert review.path("folders:bundle", run.pk) in links


def test_totals_stand_beside_last_month_and_the_previous_run(screens, june, provider, analyst, approver):
    close_month(analyst, approver)
    july = JUNE.plus(1)
    put_simple_month(provider, july)
    correct_alder(provider, 105, july)
    settle(analyst, july)
    correct_alder(provider, 102, july)
    page = screens(approver).read("run_customers", settle(analyst, july).pk)
    assert "Alder Electric ALDER $0.00 $0.00 $80.00 $1,330.00 −$1,250.00 $200.00 −$120.00" in page


def test_customers_can_be_found_and_ordered(screens, june, analyst):
    run = settle(analyst)

    def codes(**query):
        return [row.code for row in screens(analyst).get("run_customers", run.pk, **query).context["page"]]

    assert codes(q="birch e") == ["BIRCH"]
    assert codes(q="%") == []
    assert codes(order="total") == codes(order="nonsense", page="-1") == ["ALDER", "BIRCH", "CEDAR"]


def test_an_hour_in_which_everyone_offends_is_shown_as_undistributed(screens, june, provider, analyst):
    put_meter(provider, "BIRCH-LOAD", at={34: 160})
    put_meter(provider, "CEDAR-LOAD", at={34: 55})
    page = screens(analyst).read("run_pool", settle(analyst).pk)
    assert "Penalties charged $150.00 = Credited to customers $0.00 + Undistributed $150.00" in page
    assert "Nobody qualified for a credit in Jun 2, 2025 HE11" in page


def test_estimates_are_listed_with_the_money_that_rests_on_them(screens, june, provider, analyst):
    put_meter(provider, "ALDER-LOAD", at={34: 130}, quality=Quality.ESTIMATED)
    run = settle(analyst)
    assert "Estimates are used in 1 hour of 1 resource" in screens(analyst).read("run", run.pk)
    assert "Meter: Jun 2, 2025 HE11 1 $1,330.00 $130.00" in screens(analyst).read("run_estimates", run.pk)


def test_energy_accounts_and_warnings_are_listed(screens, june, provider, analyst):
    make_agreement(provider, "DOGWOOD", "DOGWOOD-LOAD", "ferc-4")
    put_schedule(provider, "DOGWOOD-LOAD", 100)
    put_meter(provider, "DOGWOOD-LOAD", 100, {0: 101})
    run = settle(analyst)
    assert "All hours 0.000 −1.000 0.000 −1.000 0.000 $40.00" in screens(analyst).read("run_accounts", run.pk)
    assert "ferc-4: It is a template" in screens(analyst).read("run_warnings", run.pk)


def test_a_what_if_compares_by_customer_and_can_never_be_issued(screens, june, analyst, approver):
    settle(analyst)
    for _ in range(2):
        screens(analyst).send("what_if", JUNE, seen=1, banding="whole")
        run_jobs()
    run = Run.objects.get(kind="what_if")
    page = screens(approver).read("run", run.pk)
    assert "A what-if, which can never be issued" in page
    why = "Tariff pge-4: banding went from each portion in its band to the whole in its highest band."
    assert f"$1,330.00 $1,500.00 +$170.00 {why}" in page
    assert screens(approver).path("approve", run.pk) not in screens(approver).get("run", run.pk).text
    assert "can never be issued" in screens(approver).send("approve", run.pk, results_digest=run.results_digest)
    assert "can never be issued" in screens(approver).send("issue", run.pk)
    assert "Review run 1" in screens(approver).read("month", JUNE)


def test_a_what_if_under_another_tariff(screens, june, provider, analyst):
    make_tariff(provider, "pge-4r")
    settle(analyst)
    screens(analyst).send("what_if", JUNE, seen=1, tariff="pge-4", instead="pge-4r")
    run_jobs()
    page = screens(analyst).read("run", Run.objects.first().pk)
    assert "−$10.00 Tariff pge-4: settled under pge-4r instead of pge-4." in page


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({}, "Choose another tariff or at least one reading."),
        ({"instead": "pge-10"}, "Choose the tariff that pge-10 would replace."),
        ({"tariff": "pge-4", "instead": "pge-4"}, "They are on this tariff already."),
        ({"tariff": "pge-4", "instead": "pge-10"}, "pge-10 is for generators, and pge-4 for loads."),
        ({"banding": "sideways"}, "Select a valid choice."),
    ],
)
def test_a_what_if_that_makes_no_sense_is_refused(screens, june, provider, analyst, typed, message):
    make_tariff(provider, "pge-10")
    assert message in screens(analyst).send("what_if", JUNE, seen=0, **typed)
    assert not Run.objects.exists()


def test_month_to_date_names_what_stops_it_and_is_marked_provisional(screens, june, provider, analyst):
    correct_alder(provider, None)
    assert "ALDER-LOAD: no meter value in Jun 2, 2025 HE11" in screens(analyst).send("month_to_date", JUNE, seen=0)
    correct_alder(provider, 130)
    screens(analyst).send("month_to_date", JUNE, seen=0)
    run_jobs()
    page = screens(analyst).read("run", Run.objects.get().pk)
    assert "Month-to-date, which can never be issued Provisional figures through Jun 30, 2025" in page


def test_another_providers_run_is_not_found(screens, june, analyst):
    settle(analyst)
    run, other = settle(analyst), make_provider("mesa")
    with provider_scope(other):
        stranger = screens(Actor.of(make_member(other, "analyst", "approver"), "admin"))
    for name in (*TABS, "run_progress", "approve", "reject", "not_rebilled", "issue"):
        assert stranger.get(name, run.pk).status_code == 404
    for name in TABS:
        assert screens(analyst).get(name, run.pk).status_code == 200
        assert screens(analyst).get(name, 10**30).status_code == 404
