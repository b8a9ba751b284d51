"""Each fed line reaches the provider's own billing system once."""

import csv
import io
from decimal import Decimal

import pytest

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.actions.feeding import confirm_loaded, make_batch
from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import issue_run
from billing.invoices.models import BatchedStatement, BillingBatch
from billing.invoices.queries.feed import find_waiting
from billing.invoices.web.downloads import download_batch
from customers.actions.records import save_record
from customers.errors import NotAllowed, Refused
from tests.billing.api.steps import answer, api_as, wrong_fields
from tests.billing.audit.steps import faults, tamper, undone
from tests.billing.invoices.statements.steps import switch
from tests.billing.invoices.steps import approved, close_month, correct_alder
from tests.factories import make_customer, put_simple_month
from tests.filling import OpenPage

HOME = "/p/cascade/admin/"
FEED = f"{HOME}billing-feed/"


@pytest.fixture
def month(provider, analyst, unprinted):
    put_simple_month(provider)
    switch(analyst, ALDER="fed", CEDAR="internal")


@pytest.fixture
def statement(month, analyst, approver):
    return close_month(analyst, approver)["ALDER"]


def content(actor, batch):
    with download_batch(actor, batch, "csv").file_to_stream as file:
        return file.read()


def rows(actor, batch):
    return list(csv.DictReader(io.StringIO(content(actor, batch).decode("utf-8-sig"))))


def total(lines):
    return sum(Decimal(line["amount"]) for line in lines)


def rename(actor, code):
    customer = make_customer()
    customer.code = code
    save_record(actor, customer)


def test_lines_and_later_differences_are_each_in_one_batch_that_never_changes(statement, provider, analyst, approver):
    first = make_batch(analyst)
    before, lines = content(analyst, first), rows(analyst, first)
    assert [line["line_id"] for line in lines] == ["ST-000001-1", "ST-000001-2", "ST-000001-3"]
    assert (total(lines), first.total_cents, {line["customer"] for line in lines}) == (1330, 133_000, {"ALDER"})
    with pytest.raises(Refused, match="Batch 1 took the last lines"):
        make_batch(analyst)

    rename(analyst, "A-100")
    cancel_and_reissue(analyst, cancel_and_reissue(analyst, statement, reason="Code"), reason="Again")
    assert find_waiting().statements == []
    correct_alder(provider, 129)
    close_month(analyst, approver)
    later = rows(analyst, make_batch(analyst))
    assert [(own["batch"], own["corrects"], own["amount"]) for own in later] == [("2", "ST-000001", "-50.00")]
    assert content(analyst, first) == before
    assert faults(analyst) == []


def test_a_statement_reissued_before_its_batch_is_fed_once_as_reissued(statement, analyst):
    rename(analyst, "A-100")
    again = cancel_and_reissue(analyst, statement, reason="Code")
    lines = rows(analyst, make_batch(analyst))
    assert ({(own["statement"], own["customer"]) for own in lines}, total(lines)) == ({(again.number, "A-100")}, 1330)
    cancel_and_reissue(analyst, again, reason="Address")
    assert find_waiting().statements == []


def test_a_held_customer_is_fed_on_release_even_if_it_is_then_switched(month, analyst, approver):
    run = approved(analyst, approver)
    hold = hold_invoice(analyst, run, make_customer(), reason="Checking")
    issue_run(analyst, run)
    assert find_waiting().statements == []
    release_hold(analyst, hold)
    switch(analyst, ALDER="invoiced")
    assert make_batch(analyst).total_cents == 133_000


def test_the_page_makes_just_what_it_showed_and_home_follows_it(statement, provider, analyst, approver, signed_in):
    client = signed_in(analyst)
    assert "1 statement waits for your billing system" in client.get(HOME).text
    shown = client.get(FEED).context["waiting"].digest
    correct_alder(provider, 129)
    close_month(analyst, approver)
    assert "What waits has changed" in client.post(f"{FEED}make/", {"shown": shown}, follow=True).text
    shown = client.get(FEED).context["waiting"].digest
    assert "$1,280.00" in client.post(f"{FEED}make/", {"shown": shown}, follow=True).text
    assert "Batch 1 took the last lines" in signed_in(approver).post(f"{FEED}make/", {"shown": shown}, follow=True).text
    assert "Billing batch 1 is not marked as loaded" in client.get(HOME).text
    loaded = f"{FEED}{BillingBatch.objects.get().pk}/loaded/"
    assert "Do not load it again" in client.post(loaded, follow=True).text
    assert "has already marked batch 1" in signed_in(approver).post(loaded, follow=True).text
    assert "billing system" not in client.get(HOME).text


def test_the_api_gives_the_same_batches_as_the_page(statement, provider, auditor):
    api = api_as(provider, "administrator")
    assert api.read("billing-batches/waiting/") == {"statement_count": 1, "line_count": 3, "total": "1330.00"}
    assert api.rows("billing-lines/") == []
    made = answer(api.post("billing-batches/", "", key="june"))
    assert answer(api.post("billing-batches/", "", key="june")) == made
    assert api.post("billing-batches/", {}).status_code == 409
    assert api.rows("billing-batches/?loaded=false") == [made] and api.rows("billing-batches/?loaded=true") == []
    assert wrong_fields(api.get("billing-batches/?loaded=no")) == ["loaded"]
    batch = BillingBatch.objects.get()
    same = ("line_id", "statement", "issue_date", "description", "mwh", "amount", "penalty")
    lines = api.rows(f"billing-lines/?batch={made['id']}")
    assert [[one[name] for name in same] for one in lines] == [
        [one[name] for name in same] for one in rows(auditor, batch)
    ]
    assert b"".join(api.get(f"billing-batches/{made['id']}/file/").streaming_content) == content(auditor, batch)
    assert answer(api.post(f"billing-batches/{made['id']}/loaded/", {}))["loaded"] is True
    assert api.rows("billing-batches/?loaded=false") == []
    with pytest.raises(NotAllowed):
        confirm_loaded(auditor, batch)


def test_the_api_says_how_customers_and_documents_are_billed(statement, provider):
    api = api_as(provider, "administrator")
    billings = [(one["billing"], one["billed_as"]) for one in api.rows("customers/")]
    assert billings == [("fed", "fed"), ("", "invoiced"), ("internal", "internal")]
    [shown] = api.rows("invoices/?billing=fed")
    assert (shown["number"], shown["total"], shown["open_amount"]) == ("ST-000001", "1330.00", "0.00")
    path = f"customers/{statement.customer_id}/"
    assert wrong_fields(api.patch(path, {"billing": "free"})) == ["billing"]
    changed = answer(api.patch(path, {"billing": ""}))
    assert changed["billed_as"] == "invoiced" and "stays as it was billed" in changed["warnings"][0]["message"]


def test_verify_finds_a_batch_that_was_changed(statement, analyst):
    make_batch(analyst)
    with undone():
        tamper(BatchedStatement.objects.all())
        assert "Batch 1 of the billing feed is not as the log says that it was made." in faults(analyst)
    tamper(BillingBatch.objects.all(), total_cents=1)
    assert faults(analyst) == ["Batch 1 of the billing feed: its counts or total are not those of its statements."]


def test_the_reissue_page_says_whether_the_billing_system_gets_the_new_statement(statement, analyst, signed_in):
    rename(analyst, "A-100")
    page = OpenPage(signed_in(analyst), f"{HOME}invoices/{statement.pk}/reissue/", "shown")
    assert "takes its place in the billing feed" in page.text
    assert (page.text.count("Your billing system"), page.text.count("Not fed")) == (1, 1)

    make_batch(analyst)
    page.send(reason="Wrong code")
    assert "has changed since you opened the page" in page.text
    assert "Batch 1 already has these lines, as ST-000001 for Alder Electric (ALDER)" in page.text
    assert (page.text.count("Your billing system"), page.text.count("Not fed")) == (0, 2)
    assert page.send().status_code == 302
    assert find_waiting().statements == []
