from datetime import date, timedelta

import pytest

from billing.disputes.actions.publishing import publish_preliminary
from billing.disputes.actions.querying import decide_query, open_query
from billing.disputes.actions.thread import post_message
from billing.disputes.models import Dispute, PreliminaryNotice, Query
from billing.disputes.queries.hours import HourKey
from billing.invoices.actions.approving import approve_run, reject_run
from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import issue_run
from billing.invoices.models import Charge, Invoice, Preliminary
from billing.invoices.queries.documents.layout import lay_out
from billing.invoices.queries.effects.issues import issue_effect
from billing.receivables.queries.balances import customer_balances
from billing.settlement.actions.runs import start_what_if
from billing.settlement.queries.freezing import WhatIf
from customers.errors import NotAllowed, Refused
from customers.models import Customer, Resource
from customers.values.dates import show_long_day
from tests.billing.api.steps import api_as
from tests.billing.audit.steps import faults
from tests.billing.disputes.steps import disputed_on, portal_user, upload
from tests.billing.folders.statements.steps import check
from tests.billing.invoices.steps import amounts, approved, close_month, correct_alder, noon
from tests.billing.portal.steps import PORTAL, page_of, pages_of_run, statuses
from tests.billing.settlement.steps import completed, settle
from tests.factories import JUNE, make_customer, put_simple_month, run_jobs
from tests.filling import OpenPage

ADMIN = "/p/cascade/admin/"


@pytest.fixture
def run(provider, analyst):
    put_simple_month(provider)
    return settle(analyst)


@pytest.fixture
def published(run, analyst, alder):
    publish(analyst, run)
    return run


def publish(actor, run, days=5, **options):
    return publish_preliminary(actor, run, last_query_date=actor.provider.local_date() + timedelta(days), **options)


def query(actor, run, code="ALDER", **options):
    hours = [HourKey(run.pk, Resource.objects.get(code=f"{code}-LOAD").pk, 34)]
    return open_query(
        actor, run.drafts.get(customer__code=code), **{"reason": "It reads high.", "hours": hours, **options}
    )


def today(actor):
    return show_long_day(actor.provider.local_date())


class TestPublishing:
    def test_customers_are_mailed_and_nothing_is_numbered_or_owed(self, run, analyst, alder, mailoutbox):
        Customer.objects.filter(code="CEDAR").update(billing="internal")

        publish(analyst, run, message="Meters were read on the 2nd.")
        run_jobs()

        by_address = {mail.to[0]: mail.body for mail in mailoutbox}
        assert set(by_address) == {"ap@alder.example", alder.user.email, "ap@birch.example"}
        for words in (
            "a charge of $1,330.00",
            "nothing is due",
            "Meters were read",
            page_of("ALDER", f"runs/{run.pk}/"),
        ):
            assert words in by_address[alder.user.email]
        assert "a credit of $97.50" in by_address["ap@birch.example"] and "sign-in" in by_address["ap@birch.example"]
        assert not (Invoice.objects.exists() or Charge.objects.exists())
        assert not any(customer_balances([make_customer().pk]).values())

    def test_twice_is_once_and_another_day_is_told(self, published, analyst, provider, mailoutbox):
        publish(analyst, published)
        assert Preliminary.objects.count() == 1
        correct_alder(provider, 110)

        publish(analyst, published, 9)
        run_jobs()

        assert mailoutbox[-1].subject == "Preliminary statement for June 2025: the last day for queries"
        assert Preliminary.standing(JUNE).last_query_date == provider.local_date() + timedelta(9)

    def test_only_a_run_that_could_be_a_months_first_issue_is_published(
        self, run, provider, analyst, approver, auditor
    ):
        def refusal(run, *days):
            with pytest.raises(Refused) as caught:
                publish(analyst, run, *days)
            return caught.value.message

        what_if = completed(start_what_if(analyst, JUNE, WhatIf(readings={"pge-4": {"banding": "whole"}}), label="W"))
        assert "can never be issued" in refusal(what_if)
        assert "from today" in refusal(run, -1) and "from today" in refusal(run, 91)
        with pytest.raises(NotAllowed):
            publish(auditor, run)
        reject_run(approver, run, comment="Wrong meter")
        assert "rejected these figures" in refusal(run)
        correct_alder(provider, 110)
        assert "inputs have changed" in refusal(run)
        close_month(analyst, approver)
        correct_alder(provider, 120)
        assert "has been issued" in refusal(settle(analyst))
        assert not Preliminary.objects.exists()

    def test_a_second_tab_does_not_publish_what_it_did_not_show(self, run, analyst, signed_in):
        first, second = (
            OpenPage(signed_in(analyst), f"{ADMIN}months/runs/{run.pk}/publish/", "shown") for _ in range(2)
        )
        assert "ap@alder.example" in first.text and "$1,330.00" in first.text

        assert first.send().status_code == 302
        second.send(last_query_date=str(analyst.provider.local_date()))

        assert "has changed since you opened the page" in second.text and Preliminary.objects.count() == 1

    def test_a_revision_replaces_it_and_says_what_changed(
        self, published, provider, analyst, alder, signed_in, mailoutbox
    ):
        correct_alder(provider, 110)
        revised = settle(analyst)
        publish(analyst, revised)
        run_jobs()

        assert (
            "has gone from $1,330.00 to $420.00"
            in [mail for mail in mailoutbox if mail.to == [alder.user.email]][-1].body
        )
        assert (
            "A later one has replaced it" in OpenPage(signed_in(alder), page_of("ALDER", f"runs/{published.pk}/")).text
        )
        with pytest.raises(Refused, match="has replaced this one"):
            query(alder, published)
        assert query(alder, revised).run == revised

    def test_failed_mail_is_a_to_do_and_can_be_sent_again(self, published, analyst, signed_in, mailoutbox):
        PreliminaryNotice.objects.update(state="failed", failure="ConnectionRefusedError")
        run_jobs()
        client = signed_in(analyst)
        assert "Mail about the preliminary statements of June 2025 could not be sent" in OpenPage(client, ADMIN).text

        OpenPage(client, f"{ADMIN}months/{JUNE}/preliminary/", "resend").send()
        run_jobs()

        assert len(mailoutbox) == 4


class TestThePortal:
    def test_a_draft_is_seen_once_it_is_published_and_by_its_customer_alone(self, run, analyst, alder, signed_in):
        client, detail = signed_in(alder), page_of("ALDER", f"runs/{run.pk}/hours.csv")
        pages = [*pages_of_run(run), detail, page_of("ALDER", f"runs/{run.pk}/query/")]
        assert statuses(client, pages) == {404}

        publish(analyst, run)

        assert statuses(client, pages) == {200}
        assert statuses(signed_in(portal_user(analyst.provider, "BIRCH")), pages) == {404}
        assert "It comes to a charge of $1,330.00. This is not a bill." in OpenPage(client, PORTAL).text
        content = b"".join(client.get(detail).streaming_content)
        assert (
            b"preliminary" in content
            and check(run, content).findings.verdict == "The statement agrees in all 720 hours."
        )

    def test_a_later_run_stays_unseen_until_it_is_billed(
        self, published, provider, analyst, approver, alder, signed_in
    ):
        correct_alder(provider, 110)
        client, later = signed_in(alder), approved(analyst, approver)
        assert statuses(client, pages_of_run(later)) == {404}

        issue_run(analyst, later)

        assert "Preliminary" not in OpenPage(client, PORTAL).text
        assert "has since been billed on INV-000001" in OpenPage(client, pages_of_run(published)[0]).text


class TestQueries:
    def test_a_query_is_no_dispute(self, published, analyst, approver, alder):
        opened = query(alder, published, files=[upload()])
        post_message(analyst, opened, "We will look.")
        close_month(analyst, approver)

        assert not Dispute.objects.exists() and disputed_on(date.max) == {}
        api = api_as(analyst.provider, "auditor")
        for route in ("disputes", "dispute-messages"):
            assert api.rows(f"{route}/") == []
        assert faults(analyst) == []

    def test_the_overview_lists_it_while_it_is_open(self, published, analyst, alder, signed_in):
        opened = query(alder, published)
        assert "It reads high." in OpenPage(client := signed_in(alder), PORTAL).text

        decide_query(analyst, opened, "declined", reason="It is right.")

        assert "Open queries" not in OpenPage(client, PORTAL).text

    def test_its_thread_keeps_notes_from_the_customer_and_tells_each_side(
        self, published, analyst, alder, signed_in, mailoutbox
    ):
        opened = query(alder, published)
        note = post_message(analyst, opened, "The meter failed.", files=[upload()], internal=True)
        post_message(analyst, opened, "We will look.")
        run_jobs()

        page = OpenPage(client := signed_in(alder), f"{PORTAL}queries/{opened.pk}/")
        assert "We will look." in page.text and "The meter failed." not in page.text
        assert client.get(f"{PORTAL}queries/attachments/{note.attachments.get().pk}/").status_code == 404
        assert [mail.subject for mail in mailoutbox if mail.to == [analyst.user.email]] == [
            "Query 1: Alder Electric queries 1 hour of June 2025"
        ]
        assert "Query 1: Cascade Power has replied" in [
            mail.subject for mail in mailoutbox if mail.to == [alder.user.email]
        ]

    def test_the_last_day_binds_customers_and_the_issue_binds_all(self, run, analyst, approver, alder):
        publish_preliminary(analyst, run, last_query_date=date(2025, 7, 8), now=noon("2025-07-02"))

        assert query(alder, run, now=noon("2025-07-08")).number == 1
        with pytest.raises(Refused, match="ended on July 8, 2025"):
            query(alder, run, now=noon("2025-07-09"))
        assert query(analyst, run).number == 2
        close_month(analyst, approver)
        with pytest.raises(Refused, match="too late for a query"):
            query(analyst, run)

    def test_only_its_own_hours_and_each_form_once(self, published, alder):
        with pytest.raises(NotAllowed):
            query(alder, published, "BIRCH")
        with pytest.raises(Refused, match="only hours of this statement"):
            query(alder, published, hours=[HourKey(published.pk, Resource.objects.get(code="BIRCH-LOAD").pk, 34)])
        assert query(alder, published, once_key="k") == query(alder, published, once_key="k")
        with pytest.raises(Refused, match="already opened query 1"):
            query(alder, published, once_key="k", hours=[])

    def test_an_outcome_is_final_and_a_customer_can_only_withdraw(self, published, analyst, alder):
        opened = query(alder, published)
        with pytest.raises(NotAllowed):
            decide_query(alder, opened, "accepted", reason="Mine")

        decide_query(alder, opened, "withdrawn", reason="Our mistake")

        with pytest.raises(Refused, match="already been withdrawn"):
            decide_query(analyst, Query.objects.get(), "accepted", reason="Right")
        with pytest.raises(Refused, match="is closed"):
            post_message(alder, opened, "One more thing")


class TestApprovalAndIssue:
    def test_a_query_that_came_after_the_page_was_opened_stops_the_click(self, published, approver, alder, signed_in):
        page = OpenPage(signed_in(approver), f"{ADMIN}months/runs/{published.pk}/approve/", "shown")
        assert "to query their preliminary statements. Issuing ends that time." in page.text
        query(alder, published)

        page.send()

        assert "has changed since you opened the page" in page.text
        assert "Query 1 of Alder Electric is still open: “It reads high.”" in page.text
        assert page.send().status_code == 302

    def test_one_that_came_after_approval_shows_at_issue(self, published, analyst, approver, alder):
        approve_run(approver, published, results_digest=published.results_digest)
        shown = issue_effect(published).digest
        query(alder, published)

        with pytest.raises(Refused, match="has changed"):
            issue_run(analyst, published, shown=shown)
        assert len(issue_run(analyst, published, shown=issue_effect(published).digest)) == 3

    def test_an_accepted_query_shows_until_a_run_puts_it_right(self, published, provider, analyst, alder):
        decide_query(analyst, query(alder, published), "accepted", reason="It does.")
        assert "Accepted, but settled in this run just as" in issue_effect(settle(analyst)).cautions[-1]

        correct_alder(provider, 110)

        assert not any("Accepted" in words for words in issue_effect(settle(analyst)).cautions)

    def test_each_invoice_says_what_changed_and_names_nobody_else(self, published, provider, analyst, approver):
        correct_alder(provider, 110)

        invoices = close_month(analyst, approver)

        since = f"Since the preliminary statement of {today(analyst)}, the month's total has gone from"
        assert amounts(invoices) == {"ALDER": 42_000, "BIRCH": -1_500, "CEDAR": -500}
        [alder], [birch] = (lay_out(invoices[code]).notices for code in ("ALDER", "BIRCH"))
        assert alder.startswith(f"{since} $1,330.00 to $420.00. What changed: meter") and "Jun 2, 2025 HE11" in alder
        assert birch == f"{since} −$97.50 to −$15.00. What changed: other customers' penalties changed."

    def test_a_held_invoice_says_so_too_and_its_statement_stays_meanwhile(
        self, published, analyst, approver, alder, signed_in
    ):
        hold = hold_invoice(analyst, published, make_customer(), reason="Ask first")
        close_month(analyst, approver)
        assert "Your invoice is to come" in OpenPage(signed_in(alder), PORTAL).text

        invoice = release_hold(analyst, hold)

        assert invoice.note == f"Nothing has changed since the preliminary statement of {today(analyst)}."

    def test_an_invoice_tells_a_revised_statement_from_the_first(self, published, provider, analyst, approver):
        correct_alder(provider, 110)
        publish(analyst, settle(analyst))

        invoice = close_month(analyst, approver)["ALDER"]

        assert invoice.note == f"Nothing has changed since the revised preliminary statement of {today(analyst)}."

    def test_a_month_without_one_says_nothing(self, run, analyst, approver):
        assert issue_effect(run).cautions == []
        assert {invoice.note for invoice in close_month(analyst, approver).values()} == {""}
