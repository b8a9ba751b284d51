"""The portal and disputes of a customer that gets statements."""

import re

import pytest

from billing.disputes.actions.deciding import decide_dispute
from billing.disputes.actions.escrow import record_escrow
from billing.disputes.actions.linking import link_credit, link_exact_credits
from billing.disputes.models import Dispute, EscrowEntry, Notice
from billing.receivables.actions.payments import record_payment
from billing.receivables.models import Payment
from billing.receivables.queries.balances import customer_balance
from customers.errors import Refused
from customers.models import Customer
from tests.billing.console.steps import Screens, words
from tests.billing.disputes.steps import dispute_of, hour_of, portal_user
from tests.billing.invoices.steps import close_month, correct_alder
from tests.billing.portal.steps import PORTAL, page_of, pages_of_run, publish
from tests.factories import JUNE, make_customer, put_simple_month

OF_A_BILL = re.compile(r"invoice|balance|\bdue\b|overdue|(?<!do not )\bpay|paid|escrow|ACH 0", re.IGNORECASE)


def bill_alder_as(billing):
    Customer.objects.filter(code="ALDER").update(billing=billing)


@pytest.fixture(params=["fed", "internal"])
def statement(request, provider, analyst, approver):
    put_simple_month(provider)
    bill_alder_as(request.param)
    return close_month(analyst, approver)["ALDER"]


def test_no_page_or_mail_speaks_of_an_invoice_or_of_paying(client, provider, alder, statement, analyst, approver):
    publish(provider)
    dispute = dispute_of(alder, statement, hours=[hour_of(statement)])
    correct_alder(provider, 100)
    correction = close_month(analyst, approver)["ALDER"]
    paths = [
        *(page_of(rest=rest) for rest in ("", "invoices/", "penalties/", "disputes/", "month-to-date/")),
        *(f"{PORTAL}invoices/{one.pk}/{rest}" for one in (statement, correction) for rest in ("", "dispute/")),
        *(f"{PORTAL}disputes/{dispute.pk}/{rest}" for rest in ("", "withdraw/")),
        *pages_of_run(statement.run),
    ]

    found = {path: OF_A_BILL.findall(words(client.get(path)).replace("mbalance", "")) for path in paths}

    assert {path: own for path, own in found.items() if own} == {}
    assert "OverviewStatementsMonth to date" in words(client.get(PORTAL))
    assert not any(OF_A_BILL.search(notice.body) for notice in Notice.objects.all())


@pytest.mark.parametrize("rest", ["statement/", "statement.pdf", "statement.csv"])
def test_the_payments_page_leads_to_the_overview(client, statement, rest):
    assert client.get(page_of(rest=rest))["Location"] == page_of()


def test_the_list_of_accounts_gives_a_balance_only_where_one_is_kept(signed_in, provider, statement):
    page = words(signed_in(portal_user(provider, "ALDER", "BIRCH")).get(PORTAL))

    assert "ALDER – Not kept here Birch Electric BIRCH – −$97.50" in page


def test_a_customer_that_was_invoiced_sees_that_balance_until_it_is_paid(client, provider, june, analyst, approver):
    bill_alder_as("fed")
    put_simple_month(provider, JUNE.plus(1))
    close_month(analyst, approver, JUNE.plus(1))

    owing, payments = words(client.get(PORTAL)), words(client.get(page_of(rest="statement/")))
    record_payment(analyst, make_customer(), 133_000)
    paid = words(client.get(PORTAL))

    assert "OverviewDocumentsPayments" in owing
    assert "only of what was invoiced here earlier. Balance $1,330.00" in owing
    assert "How to pay" in payments
    assert "OverviewDocumentsPenalties" in paid
    assert "Balance" not in paid


def test_an_upheld_dispute_is_linked_to_the_statement_that_corrects_it(provider, alder, statement, analyst, approver):
    dispute = dispute_of(alder, statement, hours=[hour_of(statement)])
    decide_dispute(analyst, dispute, "upheld", reason="The meter was wrong.")
    correct_alder(provider, 100)
    correction = close_month(analyst, approver)["ALDER"]

    link_exact_credits(provider)

    dispute = Dispute.objects.get()
    assert (dispute.credited_by, dispute.credited_cents) == (correction, 133_000)
    assert "$1,330.00 is credited on resettlement statement ST-000002" in dispute.messages.last().text
    assert customer_balance(statement.customer) == 0


def test_staff_link_a_statement_that_credits_more(provider, alder, statement, analyst, approver):
    dispute = dispute_of(alder, statement)
    decide_dispute(analyst, dispute, "partly_upheld", upheld_cents=30_000, reason="In part.")
    correct_alder(provider, 100)

    link_credit(analyst, dispute, close_month(analyst, approver)["ALDER"])

    assert (dispute.credited_cents, dispute.awaits_credit) == (30_000, False)


def test_a_statement_takes_no_escrow_and_its_rejected_dispute_pays_nothing(signed_in, alder, statement, analyst):
    dispute, staff = dispute_of(alder, statement), Screens(signed_in(analyst), analyst)

    with pytest.raises(Refused, match="ST-000001 is a statement"):
        record_escrow(analyst, dispute, 100)
    assert "nothing can be held in escrow" in staff.read("disputes:escrow", dispute.pk)
    assert not re.search("escrow|Unpaid", staff.read("disputes:dispute", dispute.pk))
    decide_dispute(analyst, dispute, "rejected", reason="The meter is right.")

    assert not (EscrowEntry.objects.exists() or Payment.objects.exists())
