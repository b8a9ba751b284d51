import pytest
from django.urls import reverse

from billing.audit.actions.accounts import save_accounts
from billing.audit.actions.books import close_books
from billing.periods.queries import closed_through
from customers.access.actors import Actor
from tests.billing.audit.books.steps import AUGUST, JULY, net
from tests.billing.audit.steps import rows
from tests.billing.invoices.statements.steps import switch
from tests.billing.invoices.steps import close_month, correct_alder, noon
from tests.billing.receivables.steps import pay
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_customer, make_member, make_provider, put_simple_month
from tests.filling import OpenPage

HOME = "/p/cascade/admin/"
BOOKS = f"{HOME}books/"


def test_a_page_that_is_out_of_date_closes_nothing_and_shows_the_new_figures(books, analyst, approver, signed_in):
    page, other_tab = (OpenPage(signed_in(approver), f"{BOOKS}{AUGUST}/close/", "shown") for _ in range(2))
    pay(analyst, make_customer(), 12_345, "2025-08-30")
    assert page.send().status_code == 200
    assert "has changed since you opened the page" in page.text
    assert "Cash 1000 $693.45" in page.text
    assert closed_through() is None
    assert page.send().url == f"{BOOKS}{AUGUST}/"
    other_tab.send()
    assert other_tab.text.count("already closed through August 2025") == 1


def test_a_chosen_run_that_goes_stale_stops_the_closing(provider, analyst, approver, signed_in):
    put_simple_month(provider)
    page = OpenPage(signed_in(approver), f"{BOOKS}{JUNE}/close/?run-{JUNE}={settle(analyst).pk}", "shown")
    correct_alder(provider, 120)
    page.send()
    assert "run 1 cannot be accrued: its inputs have changed" in page.text
    assert "Accrue nothing" in page.text
    assert closed_through() is None


def test_a_mistyped_address_or_a_form_with_no_digest_closes_nothing(provider, approver, signed_in):
    client = signed_in(approver)
    for query in ("run-June=1", "run-2025-06=x", "run-2025-06=999", f"run-2025-06={'9' * 30}"):
        assert client.get(f"{BOOKS}{JUNE}/close/?{query}").status_code == 404
    assert b"is not over yet" in client.get(f"{BOOKS}2199-12/close/").content
    assert client.post(f"{BOOKS}{JUNE}/close/").status_code == 200
    assert closed_through() is None


def test_home_offers_a_closing_only_to_a_provider_that_has_closed_before(provider, analyst, approver, signed_in):
    def home():
        return signed_in(approver).get(HOME).content.decode()

    put_simple_month(provider)
    settle(analyst)
    assert "can be closed" not in home()
    close_books(approver, JUNE)
    assert "can be closed" not in home()
    put_simple_month(provider, JULY)
    settle(analyst, JULY)
    assert "The books of July 2025 can be closed" in home()


def test_whoever_records_a_payment_in_a_closed_month_is_told_when_it_posts(provider, analyst, approver, signed_in):
    close_books(approver, AUGUST)
    page = OpenPage(
        signed_in(analyst), f"/p/cascade{reverse('receivables:pay', args=[make_customer().pk])}", "paid_date"
    )
    said = page.messages_after(page.send(amount_cents="10", paid_date="2025-08-10"))
    assert any(
        "keeps its date for balances and interest, and posts to the journal on Sep 1, 2025" in own for own in said
    )


def test_another_providers_run_cannot_be_chosen(provider, analyst, signed_in):
    put_simple_month(provider)
    stranger = Actor.of(make_member(make_provider("other"), "approver"), "admin")
    address = f"/p/other/admin/books/{JUNE}/close/"
    assert signed_in(stranger).get(address).status_code == 200
    assert signed_in(stranger).get(f"{address}?run-{JUNE}={settle(analyst).pk}").status_code == 404


@pytest.mark.parametrize(("posted", "does"), [(False, "posts"), (True, "takes out of the journal")])
def test_reopening_asks_before_fed_revenue_starts_or_stops_posting(
    provider, analyst, approver, administrator, signed_in, posted, does
):
    put_simple_month(provider)
    switch(analyst, ALDER="fed")
    save_accounts(administrator, {}, posts_fed=posted)
    close_month(analyst, approver, now=noon("2025-07-05"))
    close_books(approver, JULY)
    page = OpenPage(signed_in(approver), f"{BOOKS}{JULY}/reopen/", "shown")
    assert ("Accounts that change" in page.text, "restates_fed" in page.values) == (False, False)

    save_accounts(administrator, {}, posts_fed=not posted)
    page.send(reason="A receipt was missed")
    assert "has changed since you opened the page" in page.text
    assert f"reopening also {does} 1 statement, for $1,330.00" in page.text
    page.send()
    assert "Accept that first" in page.text
    assert closed_through() == JULY

    assert page.send(restates_fed="on").url == BOOKS
    assert net(rows(analyst, "journal", JULY)).get("1220") == (None if posted else 1330_00)


def test_reopening_lists_the_accounts_that_change(provider, analyst, approver, administrator, signed_in):
    put_simple_month(provider)
    close_month(analyst, approver, now=noon("2025-07-05"))
    close_books(approver, JULY)
    save_accounts(administrator, {}, split="direction")
    page = OpenPage(signed_in(approver), f"{BOOKS}{JULY}/reopen/", "shown")
    assert "Imbalance energy 4100 \N{MINUS SIGN}$1,200.00 $0.00" in page.text
    assert "Imbalance energy sold 4110 $0.00 \N{MINUS SIGN}$1,200.00" in page.text
    assert "4200" not in page.text
    assert page.send(reason="To post by direction").url == BOOKS
