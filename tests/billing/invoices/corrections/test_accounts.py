from datetime import date

import pytest
from django.template.loader import render_to_string

from billing.invoices.actions.accounts import cash_out_account, forfeit_account, transfer_account
from billing.invoices.actions.issuing import why_not_ready
from billing.invoices.models import Invoice
from billing.invoices.queries.accounts.balances import accounts_to_close, balance_kwh
from billing.invoices.queries.accounts.ledger import read_ledger
from billing.settlement.models import EnergyAccount
from customers.actions.records import save_record
from customers.errors import Refused
from tariffs.models import Agreement
from tests.billing.invoices.steps import approved, close_month
from tests.billing.settlement.completeness_oracle import accept_everything
from tests.factories import JUNE, make_agreement, make_member, make_provider, put_meter, put_prices, put_schedule

pytestmark = pytest.mark.usefixtures("unprinted")
JULY = JUNE.plus(1)
ACCOUNTS = "/p/cascade/admin/energy-accounts/"


@pytest.fixture
def account(provider, analyst, approver):
    """ALDER's, 2.5 MWh long after June."""
    make_agreement(provider, "ALDER", "HYDRO", "wapa-cvp-gi", bandwidth_kw=3000)
    for month in (JUNE, JULY):
        put_prices(provider, 40, month=month)
        put_prices(provider, 38, index="cost", month=month)
        put_schedule(provider, "HYDRO", 100, month=month)
        put_meter(provider, "HYDRO", 100, {5: "102.5"}, month=month)
    close_month(analyst, approver)
    return EnergyAccount.objects.get()


def end_agreement(analyst, day=date(2025, 6, 30)):
    agreement = Agreement.objects.get()
    agreement.end_date = day
    save_record(analyst, agreement)


@pytest.fixture
def ended(provider, account, analyst):
    """HYDRO is sold to BIRCH at the end of June."""
    end_agreement(analyst)
    make_agreement(provider, "BIRCH", "HYDRO", "wapa-cvp-gi", bandwidth_kw=3000, start_date=date(2025, 7, 1))
    return account


def test_an_account_is_to_be_closed_only_once_its_last_month_is_issued(provider, account, analyst, approver):
    end_agreement(analyst, date(2025, 7, 10))
    assert not accounts_to_close(provider)
    with pytest.raises(Refused, match="in use"):
        forfeit_account(analyst, account, kwh=2500, reason="Gone")

    accept_everything(analyst, JULY)  # its hours after it left
    close_month(analyst, approver, JULY)

    assert [own.balance_kwh for own in accounts_to_close(provider)] == [5000]


@pytest.mark.parametrize(("tariff", "stranded"), [("wapa-cvp-gi", 0), ("ferc-9", 0), ("pge-10", 1), ("bpa-gi-2002", 1)])
def test_a_change_of_tariff_strands_a_balance_that_the_new_one_does_not_keep(
    provider, account, analyst, tariff, stranded
):
    end_agreement(analyst)
    make_agreement(provider, "ALDER", "HYDRO", tariff, bandwidth_kw=3000, start_date=date(2025, 7, 1))

    assert accounts_to_close(provider).count() == stranded


def test_a_long_balance_is_credited_at_the_stated_price(provider, ended, analyst):
    invoice = cash_out_account(analyst, ended, kwh=2500, price=41_23400, reason="June's average")

    assert (invoice.total_cents, invoice.customer_code) == (-103_09, "ALDER")  # 103.085, away from zero
    assert "2.500 MWh long × $41.234/MWh" in invoice.lines.get().description
    assert not accounts_to_close(provider)
    with pytest.raises(Refused, match="no balance"):
        cash_out_account(analyst, ended, kwh=2500, price=41_23400, reason="Again")


def test_a_correction_after_closing_brings_the_account_back_for_the_difference(provider, ended, analyst, approver):
    cash_out_account(analyst, ended, kwh=2500, price=40_00000, reason="Agreed")
    put_meter(provider, "HYDRO", at={5: 101})
    close_month(analyst, approver)

    with pytest.raises(Refused, match=r"now −1\.500 MWh"):
        forfeit_account(analyst, ended, kwh=2500, reason="Stale page")
    assert cash_out_account(analyst, ended, kwh=-1500, price=40_00000, reason="Agreed").total_cents == 60_00
    assert [(row.description, row.balance_kwh) for row in reversed(read_ledger(ended))] == [
        ("Movement in June 2025", 2500),
        ("Closing balance cashed out at $40.00/MWh", 0),
        ("Prior-period correction to June 2025", -1500),
        ("Closing balance cashed out at $40.00/MWh", 0),
    ]


def test_a_transfer_opens_the_buyers_next_month(ended, analyst, approver):
    drafted = approved(analyst, approver, JULY)

    receiver = transfer_account(
        analyst, ended, kwh=2500, resource=ended.resource, peak_class="all", reason="Sold to Birch"
    )

    assert (receiver.customer.code, balance_kwh(ended), balance_kwh(receiver)) == ("BIRCH", 0, 2500)
    assert "inputs have changed" in why_not_ready(drafted)
    assert close_month(analyst, approver, JULY)["BIRCH"].energy_accounts[0]["opening_kwh"] == 2500
    for_customer = render_to_string("invoices/accounts/ledger.html", {"rows": read_ledger(ended)})
    assert "transferred out" in for_customer
    assert "Birch" not in for_customer
    assert "href" not in for_customer


def test_a_transfer_to_an_account_that_nobody_keeps_moves_nothing(ended, analyst):
    with pytest.raises(Refused, match="Choose all hours"):
        transfer_account(analyst, ended, kwh=2500, resource=ended.resource, peak_class="on_peak", reason="Sold")

    assert balance_kwh(ended) == 2500


def test_staff_find_an_ended_account_and_see_the_amount_before_cashing_it_out(ended, analyst, signed_in):
    client, address = signed_in(analyst), f"{ACCOUNTS}{ended.pk}/"
    assert "1 energy account has ended with a balance" in client.get("/p/cascade/admin/").text
    assert "1 account has ended with a balance" in client.get(ACCOUNTS).text
    assert "HYDRO" in client.get(ACCOUNTS, {"ended": "on", "q": "alder"}).text
    assert "No account matches" in client.get(ACCOUNTS, {"q": "birch"}).text
    assert 'name="kwh" value="2500"' in client.get(f"{address}cash-out/").text
    typed = {"kwh": 2500, "price": "40", "reason": "Agreed"}

    assert "Issue a credit for $100.00" in client.post(f"{address}cash-out/", typed).text
    retyped = client.post(f"{address}cash-out/", typed | {"price": "44", "shown_cents": -100_00})
    assert "Issue a credit for $110.00" in retyped.text
    assert not Invoice.objects.filter(kind="cash_out").exists()
    page = client.post(f"{address}cash-out/", typed | {"shown_cents": -100_00}, follow=True).text

    assert Invoice.objects.get(kind="cash_out").number in page
    assert "no balance to close" in client.post(f"{address}cash-out/", typed | {"shown_cents": -100_00}).text
    assert (
        b"cash_out,Closing balance cashed out at $40.00/MWh,,,2025-07,-2.500,0.000"
        in client.get(f"{address}ledger.csv").getvalue()
    )


@pytest.mark.parametrize(("way", "typed"), [("forfeit", {}), ("transfer", {"resource": "HYDRO", "peak_class": "all"})])
def test_closing_from_its_page_needs_a_reason_and_the_right(ended, analyst, auditor, signed_in, way, typed):
    address, typed = f"{ACCOUNTS}{ended.pk}/{way}/", typed | {"kwh": 2500}
    assert signed_in(auditor).post(address, typed | {"reason": "Why"}).status_code == 403
    assert "required" in signed_in(analyst).post(address, typed).text

    assert "Under clause 9" in signed_in(analyst).post(address, typed | {"reason": "Under clause 9"}, follow=True).text
    assert (balance_kwh(ended), Invoice.objects.count()) == (0, 1)


def test_another_providers_account_is_not_found(account, signed_in):
    stranger = signed_in(make_member(make_provider("other"), "administrator"))

    assert stranger.get(f"/p/other/admin/energy-accounts/{account.pk}/").status_code == 404


def test_a_transfer_shows_who_receives_the_balance_before_it_is_posted(ended, analyst, signed_in):
    client, address = signed_in(analyst), f"{ACCOUNTS}{ended.pk}/transfer/"
    typed = {"kwh": 2500, "resource": "HYDRO", "peak_class": "all", "reason": "Sold"}

    page = client.post(address, typed | {"shown": "none"})

    assert "Birch Electric" in page.text and balance_kwh(ended) == 2500
    client.post(address, typed | {"shown": page.context["effect"].digest})
    assert balance_kwh(ended) == 0
