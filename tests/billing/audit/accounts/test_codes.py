import pytest

from billing.audit.actions.accounts import save_accounts
from billing.audit.actions.books import close_books
from billing.audit.models import AccountCode, TariffAccountCode
from billing.audit.queries.accounts import Account, read_accounts, read_chart
from customers.access.tenancy import provider_scope
from customers.errors import NotAllowed, Refused
from customers.models import Activity
from tests.billing.audit.accounts.steps import debits, issue_june, resettle_june
from tests.factories import JUNE, make_provider, make_tariff
from tests.filling import OpenPage

PAGE = "/p/cascade/admin/exports/account-codes/"


def changes():
    return Activity.objects.filter(action="account_codes.change").count()


def test_an_administrator_turns_the_split_on_and_gives_a_tariff_its_code(provider, administrator, signed_in):
    pk = make_tariff(provider).pk
    page = OpenPage(signed_in(administrator), PAGE)
    assert f"tariff{pk}_cash_out_sold_code" not in page.values, "this tariff cashes nothing out"
    assert page.send().status_code == 302
    assert (changes(), AccountCode.objects.count()) == (0, 0)

    page = OpenPage(signed_in(administrator), PAGE)
    assert page.send(split="tariff", posts_fed="yes", **{f"tariff{pk}_energy_sold_code": "456"}).status_code == 302
    chart = read_chart()
    assert (chart.split, chart.posts_fed, changes()) == ("tariff", True, 1)
    assert chart.tariff_accounts[pk, "energy_sold"] == ("456", "Imbalance energy sold, pge-4")

    OpenPage(signed_in(administrator), PAGE).send(**{f"tariff{pk}_energy_sold_code": ""})
    assert read_chart().tariff_accounts[pk, "energy_sold"].code == "4110-pge-4"
    assert (changes(), TariffAccountCode.objects.count()) == (2, 0)


def test_a_second_tab_undoes_nothing_and_takes_in_a_new_tariff(provider, administrator, signed_in):
    pk = make_tariff(provider).pk
    first, second = (OpenPage(signed_in(administrator), PAGE) for _ in range(2))
    first.send(split="tariff", **{f"tariff{pk}_penalty_code": "457"})
    make_tariff(provider, "ferc-9")
    assert second.send(cash_code="131").status_code == 200
    assert "Energy posts was Together and is now By tariff and direction." in second.text
    assert "(pge-4) was blank and is now 457." in second.text
    assert read_accounts()["cash"].code == "1000"
    assert second.send().status_code == 302
    chart = read_chart()
    assert (chart.split, chart.tariff_accounts[pk, "penalty"].code, chart.accounts["cash"].code) == (
        "tariff",
        "457",
        "131",
    )


@pytest.mark.parametrize(
    ("field", "code", "fault"),
    [
        ("tariff{}_energy_sold_code", "1200", "needs a code of its own"),
        ("receivable_code", "1210", "needs a code of its own"),
        ("internal_code", "1200", "needs a code of its own"),
        ("internal_energy_code", "4100", "cannot share a code"),
        ("tariff{}_penalty_code", "7200", "cannot share a code"),
        ("energy_sold_code", "", "This field is required"),
    ],
)
def test_a_code_that_would_mix_accounts_saves_nothing(provider, administrator, signed_in, field, code, fault):
    name, before = field.format(make_tariff(provider).pk), read_chart()
    page = OpenPage(signed_in(administrator), PAGE)
    assert page.send(split="tariff", **{name: code}).status_code == 200
    assert fault in page.text
    assert (read_chart(), TariffAccountCode.objects.count(), changes()) == (before, 0, 0)


def test_a_default_keeps_clear_of_a_code_that_the_provider_already_uses(provider, administrator):
    pk = make_tariff(provider).pk
    own = {"receivable": Account("1210", "Debtors"), "energy": Account("7100", "Energy")}
    save_accounts(administrator, own | {"internal_sold": Account("4110-pge-4", "Own load")}, split="tariff")
    chart = read_chart()
    assert (chart.accounts["unbilled"].code, chart.accounts["internal_energy"].code) == ("1210-1", "7100-1")
    assert chart.tariff_accounts[pk, "energy_sold"].code == "4110-pge-4-1"


def test_what_the_page_shows_is_what_is_saved_even_when_codes_are_shared(administrator, signed_in):
    assert OpenPage(signed_in(administrator), PAGE).send(energy_code="4110").status_code == 302
    assert read_accounts()["energy"].code == read_accounts()["energy_sold"].code == "4110"


def test_a_form_with_only_the_first_fields_leaves_the_rest(administrator, signed_in):
    save_accounts(administrator, {"energy_sold": Account("456", "Sold")}, split="direction", posts_fed=True)
    first = list(read_accounts().items())[:14]
    sent = {f"{name}_{part}": text for name, account in first for part, text in account._asdict().items()}
    assert signed_in(administrator).post(PAGE, sent | {"cash_code": "131"}).status_code == 302
    accounts, _, split, posts_fed = read_chart()
    assert (accounts["cash"].code, accounts["energy_sold"].code, split, posts_fed) == ("131", "456", "direction", True)


def test_the_action_names_what_it_cannot_take(provider, administrator, analyst):
    with provider_scope(other := make_provider("other")):
        theirs = make_tariff(other).pk
    account = Account("1", "One")
    for fault, accounts, options in (
        ("Nothing posts to 'rent'", {"rent": account}, {}),
        ("no such tariff", {}, {"tariff_accounts": {(theirs, "penalty"): account}}),
        ("no account for 'cash'", {}, {"tariff_accounts": {(make_tariff(provider).pk, "cash"): account}}),
        ("no such split", {"cash": account}, {"split": "colour"}),
    ):
        with pytest.raises(Refused, match=fault):
            save_accounts(administrator, accounts, **options)
    with pytest.raises(NotAllowed):
        save_accounts(analyst, {}, split="tariff")
    assert not AccountCode.objects.exists()


def test_fed_revenue_that_may_be_booked_already_is_not_posted_unasked(
    unprinted, analyst, approver, administrator, signed_in
):
    issue_june(analyst, approver, ALDER="fed")
    page = OpenPage(signed_in(administrator), PAGE)
    assert "restates_fed" not in page.values
    assert page.send(posts_fed="yes", cash_code="131").status_code == 200
    assert "This also posts 1 statement issued since Jul 5, 2025, for $1,170.00." in page.text
    assert (read_chart().posts_fed, read_accounts()["cash"].code) == (False, "1000")
    assert page.send(restates_fed="on").status_code == 302
    assert debits(analyst, "2025-07", customer="ALDER") == {"1220": 1170_00, "4100": -1040_00, "4200": -130_00}
    with pytest.raises(Refused, match="takes out of the journal 1 statement"):
        save_accounts(administrator, {}, posts_fed=False)


def test_a_closed_period_keeps_its_way_of_posting(unprinted, analyst, approver, administrator, signed_in):
    issue_june(analyst, approver, ALDER="fed")
    close_books(approver, JUNE.plus(1))
    july = debits(analyst, "2025-07")
    page = OpenPage(signed_in(administrator), PAGE)
    saved = page.send(split="direction", posts_fed="yes", receivable_code="142")
    assert "move its balance at Jul 31, 2025 to 142" in " ".join(page.messages_after(saved))
    resettle_june(analyst, approver)
    assert (debits(analyst, "2025-07"), debits(analyst, "2025-07", "2025-09", customer="ALDER")) == (july, {})
    assert debits(analyst, "2025-10", customer="DOGWOOD") == {"142": -60_00, "4310": 20_00, "5310": 40_00}
