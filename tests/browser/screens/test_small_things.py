"""What keeps a person from being stranded, or from reading a programmer's words."""

import io

import pytest
from playwright.sync_api import expect

from billing.disputes.actions.deciding import decide_dispute
from billing.intake.actions.uploads.receiving import receive_file
from billing.settlement.actions.runs import start_what_if
from billing.settlement.queries.freezing import WhatIf
from customers.models import Member, User
from customers.values.dates import show_days_in
from tests.billing.console.steps import words
from tests.billing.disputes.steps import dispute_of, portal_user
from tests.billing.invoices.steps import close_month
from tests.billing.settlement.steps import completed, settle
from tests.factories import JUNE, make_agreement, put_simple_month, run_jobs

ADMIN = "/p/cascade/admin/"


def test_a_token_is_copied_by_its_button(visit, administrator):
    page = visit(administrator, f"{ADMIN}api/token/for/{Member.objects.get().pk}/")
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_label("Name").fill("Trial")
    page.get_by_role("button", name="Make the token").click()
    page.get_by_role("button", name="Copy").click()

    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == page.locator("#secret").text_content()


def test_the_api_reference_fills_in_no_month(client):
    operations = (each for path in client.get("/api/v1/schema/").json()["paths"].values() for each in path.values())
    months = [one for each in operations for one in each.get("parameters", ()) if one["name"] == "month"]
    assert len(months) > 5
    assert [one for one in months if "example" in one["schema"]] == []


def test_staff_who_are_a_customers_users_are_offered_the_portal(provider, analyst, signed_in):
    both = portal_user(provider, "ALDER", roles=["auditor"])
    assert ["/p/cascade/portal/" in signed_in(one).get(ADMIN).text for one in (both, analyst)] == [True, False]


def test_an_operator_lands_on_the_providers(client, provider):
    client.force_login(User.objects.create_user("host@example.com", is_operator=True))
    assert client.get("/").url == "/operator/"


def test_mail_about_a_closed_dispute_asks_for_no_reply(provider, analyst, approver, mailoutbox):
    put_simple_month(provider)
    dispute = dispute_of(portal_user(provider, "ALDER"), close_month(analyst, approver)["ALDER"], 500)
    decide_dispute(analyst, dispute, "rejected", reason="The meter is right")
    run_jobs()

    bodies = {mail.subject.split(": ")[1][:8]: mail.body for mail in mailoutbox if mail.subject.startswith("Dispute")}
    assert ("reply here" in bodies["We have "], "reply here" in bodies["Rejected"]) == (True, False)


def test_an_uploads_review_has_no_flag_and_ends_with_import(provider, analyst, signed_in):
    make_agreement(provider)
    rows = "".join(f"ALDER-LOAD,6/2/2025,{hour},5\n" for hour in range(1, 25))
    upload = receive_file(analyst, io.BytesIO(f"meter,date,hour,actual_mwh\n{rows}".encode()), "june.csv")
    run_jobs()

    page = words(signed_in(analyst).get(f"{ADMIN}files/uploads/{upload.pk}/")).partition("How it was understood")[2]

    assert "taken as Pacific Time, with any daylight saving." in page
    assert "--" not in page
    assert page.index("Where each series goes") < page.rindex("Import")


def test_the_summary_puts_a_warning_before_standing_notices(provider, analyst, signed_in):
    put_simple_month(provider)
    run = settle(analyst)
    standing = [{"kind": "tariff", "subject": f"t{n}", "message": "It is a template."} for n in range(6)]
    run.warnings = [*standing, {"kind": "opening", "subject": "May 2025", "message": "it is not issued."}]
    run.save()

    page = words(signed_in(analyst).get(f"{ADMIN}months/runs/{run.pk}/"))

    assert page.index("May 2025: it is not issued.") < page.index("Standing notices") < page.index("It is a template.")


def test_a_changed_reading_is_told_in_words(provider, analyst, signed_in):
    put_simple_month(provider)
    settle(analyst)
    run = completed(
        start_what_if(analyst, JUNE, WhatIf(readings={"pge-4": {"price_basis": "month_average"}}), label="x")
    )

    page = words(signed_in(analyst).get(f"{ADMIN}months/runs/{run.pk}/inputs/"))

    assert "price basis went from hourly to the month's average" in page


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("in 2025-11-02 HE02* to 2025-11-02 HE04 (3 hours).", "in Nov 2, 2025 HE02* to HE04 (3 hours)."),
        ("2025-06-30 HE24 to 2025-07-01 HE01", "Jun 30, 2025 HE24 to Jul 1, 2025 HE01"),
        ("Imported 2025-06-02.csv and a-2025-06-02", "Imported 2025-06-02.csv and a-2025-06-02"),
        ("Order 2025-13-45", "Order 2025-13-45"),
    ],
)
def test_stored_words_are_shown_with_one_kind_of_date(stored, shown):
    assert show_days_in(stored) == shown
