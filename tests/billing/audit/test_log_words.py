"""The log reads as sentences, a search finds what is shown, and an export keeps the search."""

import csv
import html
import io
import re
from datetime import date

import pytest

from billing.audit.models import Export
from billing.audit.queries.log.searching import Search, search_log
from billing.intake.actions.editing import Edit, Method, edit_hours
from billing.receivables.actions.payments import record_payment
from customers.models import Activity, Series
from customers.platform.activity import chain_hash
from tests.billing.audit.steps import content
from tests.billing.console.steps import words
from tests.billing.disputes.steps import dispute_of, hour_of, portal_user
from tests.billing.invoices.steps import close_month, noon
from tests.factories import JUNE, make_customer, put_simple_month, run_jobs
from tests.filling import OpenPage

LOG = "/p/cascade/admin/activity/"


@pytest.fixture
def logged(provider, analyst, approver):
    put_simple_month(provider)
    invoice = close_month(analyst, approver, now=noon("2025-07-05"))["ALDER"]
    user = portal_user(provider, "ALDER")
    dispute_of(user, invoice, 5_000, hours=[hour_of(invoice)], once_key="k1")
    record_payment(analyst, make_customer(), 120_025, paid_date=date(2025, 7, 20), invoice=invoice)
    for kind, value in (("meter", 9_000), ("price", 5_125_000)):
        series = Series.objects.filter(kind=kind).first()
        edit_hours(analyst, series, JUNE, Edit(range(40, 41), Method.TYPED_ACTUAL, [value]), reason="Read again")


def actions(provider, text):
    return [entry.action for entry in search_log(provider, Search(text=text)).entries]


def test_a_search_finds_figures_and_documents_as_people_write_them(provider, logged):
    cases = {
        "INV-000002": ["run.issue"],
        "9.000 MWh": ["series.edit"],
        "$51.25/MWh": ["series.edit"],
        "1200.25": ["payment.record"],
        "$1,200.25": ["payment.record"],
        "Jun 2, 2025 HE11": ["dispute.open"],
        "INV-000009": [],
    }
    assert {text: actions(provider, text) for text in cases} == cases


def test_every_detail_that_a_page_shows_is_plain_and_is_found(provider, logged, auditor, signed_in):
    client, said = signed_in(auditor), []
    for entry in Activity.objects.all():
        for change in client.get(f"{LOG}{entry.sequence}/").context["changes"]:
            said.append(change.sentence)
            assert entry in search_log(provider, Search(text=change.sentence, action=entry.action)).entries

    for sentence in (
        "Customer: Alder Electric (ALDER).",
        "Hours: ALDER-LOAD Jun 2, 2025 HE11.",
        "For: INV-000001.",
        "Jun 2, 2025 HE17 changed from 100.000 MWh to 9.000 MWh.",
    ):
        assert sentence in said
    assert [one for one in said if re.search(r"[0-9a-f]{32}|\w_\w|\d-\d\d-\d|[Oo]nce key", one)] == []


def test_an_issue_lists_its_documents_and_a_search_names_the_one_asked_for(logged, auditor, signed_in):
    client = signed_in(auditor)
    assert "It issued INV-000002." in words(client.get(LOG, {"text": "inv-000002"}))
    entry = Activity.objects.get(action="run.issue")
    assert "INV-000002 Birch Electric −$97.50" in words(client.get(f"{LOG}{entry.sequence}/"))


def test_an_export_keeps_the_search_and_each_row_can_still_be_checked(logged, auditor, signed_in):
    client = signed_in(auditor)
    [link] = re.findall(r'href="([^"]*kind=log[^"]*)"', client.get(LOG, {"text": "read again"}).text)
    page = OpenPage(client, html.unescape(link))
    assert "only the entries with the words “read again”" in page.text

    page.send(extension="csv")
    run_jobs()

    rows = list(csv.DictReader(io.StringIO(content(auditor, Export.objects.get()).decode("utf-8-sig"))))
    assert [row["action"] for row in rows] == ["series.edit", "series.edit", "export.start"]  # which quotes the words
    assert all(chain_hash(row["previous_hash"], row["entry"]) == row["hash"] for row in rows)
