"""The portal, staff's page and the API agree on what is due today."""

import pytest

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.invoices.actions.feeding import make_batch
from customers.models import Billing, Customer
from tests.billing.api.steps import api_as
from tests.billing.console.steps import Screens, words
from tests.billing.disputes.steps import portal_user
from tests.billing.invoices.due.steps import dispute, fresh, pay, printed
from tests.billing.invoices.steps import close_month
from tests.billing.portal.steps import PORTAL, page_of
from tests.factories import make_customer, put_simple_month, run_jobs


@pytest.fixture
def portal(provider, signed_in):
    user = portal_user(provider, "ALDER")
    return lambda path: words(signed_in(user).get(path))


@pytest.fixture
def pages(portal, signed_in, analyst):
    """A document's page in the portal, and staff's."""

    def read(document):
        staff = Screens(signed_in(analyst), analyst).read("invoices:invoice", document.pk)
        return portal(f"{PORTAL}invoices/{document.pk}/"), staff

    return read


def amounts(provider, document):
    row = api_as(provider, "auditor").read(f"invoices/{document.pk}/")
    return [row[name] for name in ("open_amount", "amount_due", "overdue_amount", "disputed_amount", "escrow_amount")]


def test_a_paid_invoice_asks_for_nothing(provider, invoice, analyst, on, portal, pages):
    pay(analyst, invoice, 1330_00)
    on("2025-09-30")

    for page in pages(invoice):
        assert "Paid −$1,330.00 Amount due $0.00 Amount due $0.00 Nothing is left to pay." in page
        assert "Remit to" not in page and "Please pay" not in page
    assert "Settled $1,330.00" in portal(page_of(rest="invoices/"))
    assert amounts(provider, invoice) == ["0.00"] * 5


def test_a_half_paid_invoice_is_due_and_then_past_due_for_the_rest(provider, invoice, analyst, on, portal, pages):
    pay(analyst, invoice, 665_00)
    on("2025-08-15")
    assert "$665.00 due by Aug 15, 2025 $1,330.00" in portal(page_of(rest="invoices/"))
    assert amounts(provider, invoice) == ["665.00", "665.00", "0.00", "0.00", "0.00"]

    on("2025-08-16")
    assert all("$665.00 past due $1,330.00" in portal(path) for path in (PORTAL, page_of(rest="invoices/")))
    assert all("Amount due $665.00 This was due on August 15, 2025." in page for page in pages(invoice))
    assert amounts(provider, invoice) == ["665.00", "665.00", "665.00", "0.00", "0.00"]


def test_disputed_and_escrowed_parts_are_told_apart_and_follow_a_reissue(provider, invoice, analyst, on, portal, pages):
    opened = dispute(analyst, invoice, 500_00, escrow_cents=400_00)
    overview = portal(PORTAL)
    assert "Next due $830.00" in overview and "$400.00 of it is in escrow" in overview

    on("2025-09-30")
    again = cancel_and_reissue(analyst, invoice, reason="Address")
    assert "$830.00 past due $400.00 in escrow $100.00 in dispute $1,330.00" in portal(page_of(rest="invoices/"))
    for page in pages(again):
        assert "Held in escrow −$400.00 In dispute −$100.00 Amount due $830.00" in page and str(opened) in page
    assert amounts(provider, again) == ["1330.00", "830.00", "830.00", "100.00", "400.00"]

    for document in (invoice, fresh(invoice).cancellation):
        assert all("Amount due" not in page and "Remit to" not in page for page in pages(document))
        assert amounts(provider, document) == ["0.00"] * 5


def test_an_invoice_all_in_escrow_is_neither_past_due_nor_settled(invoice, analyst, on, portal, pages):
    dispute(analyst, invoice, 1330_00, escrow_cents=1330_00)
    assert "Next due $" not in portal(PORTAL)
    on("2025-09-30")

    page, _ = pages(invoice)
    assert "$1,330.00 in escrow" in page and "Amount due $0.00 There is nothing to pay now." in page
    assert "past due" not in page and "Settled" not in page


@pytest.mark.parametrize(
    ("billing", "badge", "said"),
    [(Billing.FED, "Billed separately", "billed separately"), (Billing.INTERNAL, "Internal record", "internal record")],
)
def test_a_statement_asks_for_nothing(provider, analyst, approver, on, portal, pages, billing, badge, said):
    put_simple_month(provider)
    customer = make_customer()
    customer.billing = billing
    customer.save()
    first = close_month(analyst, approver)["ALDER"]
    on("2025-09-30")
    again = cancel_and_reissue(analyst, first, reason="Address")
    run_jobs()

    assert provider.remittance
    for document in (again, fresh(first).cancellation):
        for text in (printed(document), *pages(document)):
            assert said in text and "statement for" in text.lower()
            assert not any(word in text.lower() for word in ("amount due", "remit to", "bill to", "august 15"))
            assert provider.remittance not in text and "Send again" not in text
    rows = portal(page_of(rest="invoices/"))
    assert f"{badge} $1,330.00" in rows and " due" not in rows.lower()
    assert amounts(provider, again) == ["0.00"] * 5


def test_a_fed_statement_says_where_it_is_in_the_feed_even_once_reissued(provider, analyst, approver, pages):
    put_simple_month(provider)
    Customer.objects.update(billing=Billing.FED)
    first = close_month(analyst, approver)["ALDER"]
    assert "It waits for the next batch" in pages(first)[1]

    make_batch(analyst)
    assert "It is in batch 1 of the billing feed." in pages(first)[1]
    again = cancel_and_reissue(analyst, first, reason="Address")
    assert f"It is in batch 1 of the billing feed, as {first}." in pages(again)[1]
