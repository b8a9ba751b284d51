import pytest

from billing.audit.actions.accounts import save_accounts
from billing.audit.queries.accounts import Account, read_chart
from billing.audit.queries.postings import unbilled_postings
from billing.invoices.actions.documents.numbering import issue_document
from billing.invoices.queries.documents.items import Item, read_run_items
from billing.receivables.queries.balances import customer_balances
from customers.models import Customer
from tests.billing.audit.accounts.steps import debits, issue_june, put_june, resettle_june
from tests.billing.audit.steps import content, exported, rows
from tests.billing.invoices.steps import noon
from tests.billing.settlement.steps import settle
from tests.factories import make_customer, make_tariff

pytestmark = pytest.mark.usefixtures("unprinted")
MIXED = {"BIRCH": "fed", "ALDER": "internal"}


def test_the_default_journal_keeps_a_row_for_each_purpose_in_its_order(analyst, approver, administrator):
    issue_june(analyst, approver)
    save_accounts(administrator, {"penalty": Account("4100", "Imbalance energy")})
    assert content(analyst, exported(analyst, "journal", "2025-07")).decode("utf-8-sig").split("\r\n") == [
        "date,entry,account,account_name,debit,credit,customer,description,service_month,reference",
        "2025-07-05,INV-000001,1200,Accounts receivable,1170.00,0.00,ALDER,Invoice,2025-06,",
        "2025-07-05,INV-000001,4100,Imbalance energy,0.00,1040.00,ALDER,Invoice,2025-06,",
        "2025-07-05,INV-000001,4100,Imbalance energy,0.00,130.00,ALDER,Invoice,2025-06,",
        "2025-07-05,INV-000002,1200,Accounts receivable,0.00,297.50,BIRCH,Credit statement,2025-06,",
        "2025-07-05,INV-000002,4100,Imbalance energy,200.00,0.00,BIRCH,Credit statement,2025-06,",
        "2025-07-05,INV-000002,4210,Penalty pool credits,97.50,0.00,BIRCH,Credit statement,2025-06,",
        "2025-07-05,INV-000003,1200,Accounts receivable,0.00,7.50,CEDAR,Credit statement,2025-06,",
        "2025-07-05,INV-000003,4400,Pass-throughs and adjustments,0.00,25.00,CEDAR,Credit statement,2025-06,",
        "2025-07-05,INV-000003,4210,Penalty pool credits,32.50,0.00,CEDAR,Credit statement,2025-06,",
        "2025-07-05,INV-000004,1200,Accounts receivable,64.00,0.00,DOGWOOD,Invoice,2025-06,",
        "2025-07-05,INV-000004,4300,Energy account cash-outs,0.00,20.00,DOGWOOD,Invoice,2025-06,",
        "2025-07-05,INV-000004,4100,Imbalance energy,0.00,4.00,DOGWOOD,Invoice,2025-06,",
        "2025-07-05,INV-000004,4100,Imbalance energy,0.00,40.00,DOGWOOD,Invoice,2025-06,",
        "",
    ]


def test_direction_follows_the_energy_through_a_resettlement_and_a_reissue(analyst, approver, administrator):
    first = issue_june(analyst, approver)
    resettle_june(analyst, approver, reissued=first["BIRCH"])
    save_accounts(administrator, {}, split="direction")
    july = {"1200": 929_00, "4110": -1080_00, "5110": 200_00, "4310": -20_00}
    assert debits(analyst, "2025-07") == july | {"4200": -134_00, "4210": 130_00, "4400": -25_00}
    # Taking back a sale is no purchase, and the reissue comes to nothing in every account.
    october = {"1200": -1420_00, "4110": 1200_00, "5110": 160_00, "4310": 20_00, "5310": 40_00}
    assert debits(analyst, "2025-10") == october | {"4200": 130_00, "4210": -130_00}
    assert debits(analyst, "2025-10", description="Cancellation") == {"1200": 297_50, "5110": -200_00, "4210": -97_50}
    # All that is left of ALDER's sales is at a negative price.
    assert debits(analyst, "2025-07", "2025-10", customer="ALDER") == {"1200": -320_00, "4110": 160_00, "5110": 160_00}


def test_each_tariff_has_its_accounts_and_a_line_with_none_takes_the_directions(
    provider, analyst, approver, administrator
):
    issue_june(analyst, approver)
    closing = Item("cash_out", "Closing balance", -70_00, direction="long", kwh=2000)
    issue_document(analyst, make_customer("CEDAR"), "cash_out", [closing], now=noon("2025-07-09"))
    own = {(make_tariff(provider).pk, "energy_sold"): Account("456.1", "")}
    save_accounts(administrator, {"energy_bought": Account("555", "Purchased")}, tariff_accounts=own, split="tariff")
    assert debits(analyst, "2025-07") == {
        **{"1200": 859_00, "456.1": -1040_00, "555-pge-4": 200_00, "4200-pge-4": -130_00, "4210": 130_00},
        **{"4110-ferc-9": -40_00, "4310-ferc-9": -20_00, "4200-ferc-9": -4_00, "4400": -25_00, "5310": 70_00},
    }
    names = {row["account"]: row["account_name"] for row in rows(analyst, "journal", "2025-07")}
    assert (names["456.1"], names["555-pge-4"]) == ("Imbalance energy sold, pge-4", "Purchased, pge-4")
    save_accounts(administrator, {}, split="none")
    assert debits(analyst, "2025-07", customer="ALDER") == {"1200": 1170_00, "4100": -1040_00, "4200": -130_00}


def test_fed_and_internal_statements_stay_out_of_receivables_and_revenue(analyst, approver, administrator):
    first = issue_june(analyst, approver, **MIXED)
    assert debits(analyst, "2025-07", customer="BIRCH") == {}
    assert debits(analyst, "2025-07", customer="ALDER") == {"7000": 1170_00, "7100": -1040_00, "7200": -130_00}

    # A month stays as it was first billed, so its differences go where its first amounts went.
    Customer.objects.update(billing="")
    resettle_june(analyst, approver, reissued=first["BIRCH"])
    save_accounts(administrator, {}, split="tariff", posts_fed=True, restates_fed=True)
    year = "2025-01", "2025-12"
    assert debits(analyst, *year, customer="BIRCH") == {"1220": -200_00, "5110-pge-4": 200_00}
    assert debits(analyst, *year, customer="ALDER") == {"7000": -320_00, "7110": 160_00, "7120": 160_00}
    assert debits(analyst, *year)["1200"] == sum(customer_balances().values()) == 25_00 + 4_00


def test_an_accrual_posts_as_its_document_will_but_against_unbilled(analyst, administrator):
    put_june(analyst, **MIXED)
    run, codes = settle(analyst), dict(Customer.objects.values_list("pk", "code"))

    def accrued():
        postings = unbilled_postings(read_chart(), read_run_items(run, codes)).items()
        return {codes[pk]: {one.account.code: one.debit_cents for one in own} for pk, own in postings}

    assert accrued() == {
        "ALDER": {"7000": 1170_00, "7100": -1040_00, "7200": -130_00},
        "BIRCH": {},
        "CEDAR": {"1210": -7_50, "4210": 32_50, "4400": -25_00},
        "DOGWOOD": {"1210": 64_00, "4100": -40_00, "4200": -4_00, "4300": -20_00},
    }
    save_accounts(administrator, {}, split="direction", posts_fed=True)
    assert accrued()["BIRCH"] == {"1210": -297_50, "5110": 200_00, "4210": 97_50}


def test_the_exports_of_documents_say_how_each_was_billed(analyst, approver):
    issue_june(analyst, approver, **MIXED)
    expected = {"CEDAR": "invoiced", "DOGWOOD": "invoiced", **MIXED}
    for kind in ("invoices", "lines"):
        found = rows(analyst, kind)
        assert list(found[0])[-1] == "billing"
        assert {row["customer"]: row["billing"] for row in found} == expected
    assert {row["customer"] for row in rows(analyst, "invoices") if row["due_date"]} == {"CEDAR", "DOGWOOD"}
