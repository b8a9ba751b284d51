"""A customer's and a resource's page, the year at a glance, and the search box."""

import re
from datetime import date

import pytest

from billing.intake.actions.checking import check_month
from billing.invoices.actions.holds import hold_invoice
from billing.receivables.actions.payments import record_payment
from customers.access.actors import Actor
from customers.actions.records import save_record
from customers.actions.resources import save_resource
from customers.models import Customer, Member, Resource
from tariffs.actions.agreements import hand_over
from tariffs.models import Agreement
from tests.billing.disputes.steps import dispute_of, hour_of, portal_user
from tests.billing.intake.tags.steps import block, put_tags
from tests.billing.invoices.steps import close_month, correct_alder, noon
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_agreement, make_customer, make_member, put_simple_month

JULY = JUNE.plus(1)


@pytest.fixture
def invoices(provider, june, analyst, approver):
    return close_month(analyst, approver)


def resource_id(code="ALDER-LOAD"):
    return Resource.objects.get(code=code).pk


def test_a_customers_page_answers_a_call(screens, provider, invoices, analyst, auditor):
    alder, user = make_customer(), portal_user(provider, "ALDER")
    record_payment(analyst, alder, 30_000, paid_date=provider.local_date())
    dispute_of(user, invoices["ALDER"], 5_000, hours=[hour_of(invoices["ALDER"])])
    put_simple_month(provider, JULY)
    hold_invoice(analyst, settle(analyst, JULY), alder, reason="Meter test")

    page = screens(auditor).read("customer", alder.pk)

    for words in (
        "It owes you $1,030.00",
        "Last payment $300.00",
        "Penalties, twelve months $260.00",
        "Open disputes 1",
        "Its bill for July 2025 is held: Meter test",
        "$1,330.00 $1,030.00",
        "ALDER-LOAD PGE Schedule 4",
        "July 2025 Draft $1,330.00 $130.00",
        "Dispute 1 $50.00 of INV-000001",
        user.user.email,
        "Opened Dispute 1",
    ):
        assert words in page
    assert "Birch" not in page


def test_data_is_called_complete_only_while_its_check_holds(screens, provider, june, auditor):
    check_month(provider, JUNE)
    assert "June 2025 Complete" in screens(auditor).read("resource", resource_id())
    correct_alder(provider, 101)
    assert "June 2025 Changed since checked" in screens(auditor).read("resource", resource_id())


def test_a_sold_resource_shows_both_holders_and_each_customer_its_own_part(screens, june, analyst, approver, auditor):
    sold = Agreement.objects.get(resource__code="ALDER-LOAD")
    hand_over(analyst, sold, Agreement(customer=make_customer("ELM"), tariff=sold.tariff, start_date=date(2025, 6, 16)))
    close_month(analyst, approver)
    pages = screens(auditor)

    page = pages.read("resource", resource_id())

    assert "Billed to Elm Electric" in page
    assert re.search(
        r"Alder Electric ALDER PGE Schedule 4: Energy Imbalance Service From \w+ 1, \d+ Ended Jun 15, 2025", page
    )
    assert "June 2025 $1,330.00 $130.00" in page
    assert "Penalties, twelve months $0.00" in pages.read("customer", make_customer("ELM").pk)


def test_the_lists_say_who_has_no_agreement(screens, provider, june, analyst):
    save_resource(analyst, Resource(code="SPARE", kind="load"))
    make_agreement(provider, "ELM", "OLD", end_date=date(2025, 3, 31))
    pages = screens(analyst)

    resources = pages.read("admin:customers_resource_changelist", agreement="no", kind__exact="")

    assert "SPARE Load – No agreement" in resources
    assert "No agreement The last ended on Mar 31, 2025" in resources
    assert "ALDER-LOAD" not in resources
    assert "ALDER-LOAD Load – Alder Electric ALDER pge-4" in pages.read("admin:customers_resource_changelist")
    assert "Alder Electric ALDER 1 resource on pge-4" in pages.read("admin:customers_customer_changelist")
    assert "It has no agreement today" in pages.read("resource", resource_id("OLD"))


@pytest.mark.parametrize(
    "page", ["customer", "glance", "admin:customers_resource_changelist", "admin:customers_customer_changelist"]
)
def test_more_resources_cost_no_more_queries(screens, provider, invoices, auditor, page):
    pages, arguments = screens(auditor), [make_customer().pk] * (page == "customer")
    before = pages.count_queries(page, *arguments)
    for number in range(6):
        make_agreement(provider, "ALDER" if number % 2 else f"NEW{number}", f"LOAD-{number}")
    assert pages.count_queries(page, *arguments) == before


def test_a_glance_shows_each_month_as_last_issued_and_leaves_out_what_is_internal(
    screens, provider, june, analyst, approver, auditor
):
    Customer.objects.filter(code="CEDAR").update(billing="internal")
    close_month(analyst, approver, now=noon("2025-07-05"))
    put_simple_month(provider, JULY)
    settle(analyst, JULY)
    correct_alder(provider, 110)
    pages = screens(auditor)
    settle(analyst)
    assert "Net billed $1,232.50" in pages.read("glance", month=JUNE)
    close_month(analyst, approver, now=noon("2025-08-01"))

    page = pages.read("glance", show="year")

    # Corrected, ALDER owes $420.00 with $20.00 of penalty, of which BIRCH gets $15.00 and CEDAR $5.00.
    assert "July 2025 is a draft" in page
    assert "Net billed $1,232.50 +$827.50 from June 2025" in page
    assert "June 2025 $405.00 −$5.00 $20.00 $20.00 $0.00" in page
    assert "Alder Electric $1,750.00 Birch Electric −$112.50" in page
    assert "May 2025: no figures" in page


def test_a_glance_at_nothing_says_so(screens, auditor):
    assert "once a month has been settled" in screens(auditor).read("glance", month="junk")


def test_one_box_finds_each_kind_of_record(screens, provider, invoices, analyst, auditor):
    dispute = dispute_of(portal_user(provider, "ALDER"), invoices["ALDER"], 5_000)
    tag = block("GEN_Ü77", "HUB", "SINK", "05-02 10:00", "05-02 11:00", 5)
    put_tags(analyst, [tag], date(2025, 5, 2), date(2025, 5, 2))
    save_record(analyst, Customer(code="ELM", name="<b>Elm</b> 100% Power"))
    pages = screens(auditor)
    goes_to = {
        "birch": pages.path("customer", make_customer("BIRCH").pk),
        "power  100%": pages.path("customer", make_customer("ELM").pk),
        "cedar-load": pages.path("resource", resource_id("CEDAR-LOAD")),
        "inv-000002": pages.path("invoices:invoice", invoices["BIRCH"].pk),
        "INV 3": pages.path("invoices:invoice", invoices["CEDAR"].pk),
        "dispute #1": pages.path("disputes:dispute", dispute.pk),
        "gen_Ü77": pages.path("intake:tag", "2025-05"),
    }

    assert {text: pages.get("search", find=text).request["PATH_INFO"] for text in goes_to} == goes_to
    assert "Alder Electric (ALDER)" in (several := pages.read("search", find="ald"))
    assert "ALDER-LOAD Load" in several
    assert "&lt;b&gt;Elm" in pages.get("search", find="el").text
    for odd in ("", "zzz", "9" * 300, "\\", '"', "a\x00b"):
        assert pages.get("search", find=odd).status_code in (200, 400)


def test_a_run_waits_only_for_those_who_may_approve_it(screens, provider, june, analyst, approver):
    both = Actor.of(make_member(provider, "analyst", "approver", email="both@cascade.example"), "admin")
    settle(both)
    assert f"Waiting for {approver.user}, who decides" in screens(analyst).read("month", JUNE)

    Member.objects.filter(user=approver.user).delete()
    assert "had a part in this run, so nobody can approve it" in screens(analyst).read("month", JUNE)
