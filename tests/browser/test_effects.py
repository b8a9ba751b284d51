"""What the page shows is what is billed, and nothing is billed on figures that are out of date."""

from datetime import date

from playwright.sync_api import expect

from billing.invoices.actions.holds import hold_invoice
from billing.invoices.actions.issuing import issue_run
from billing.invoices.actions.moving_in.elsewhere import record_billed_elsewhere
from billing.invoices.models import Invoice
from billing.invoices.queries.reckonings import run_totals
from billing.settlement.models import EnergyAccount
from customers.actions.records import save_record
from customers.values.months import Month
from tariffs.models import Agreement
from tests.billing.invoices.steps import approved, change_provider, close_month, correct_alder
from tests.billing.settlement.completeness_oracle import accept_everything
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_agreement, make_customer, put_meter, put_prices, put_schedule, put_simple_month

HOME = "/p/cascade/admin/"
OCTOBER = Month("2025-10")


def billed(code):
    return list(Invoice.objects.filter(customer_code=code).order_by("pk").values_list("total_cents", flat=True))


def test_the_approver_sees_what_a_mistyped_total_would_bill(visit, provider, analyst, approver):
    change_provider(analyst, approver, go_live_month=OCTOBER.plus(1), time_limit_months=240)
    put_simple_month(provider, OCTOBER)
    put_meter(provider, "ALDER-LOAD", at={35: 130}, month=OCTOBER)
    first = settle(analyst, OCTOBER)
    record_billed_elsewhere(analyst, first, {**run_totals(first), make_customer("ALDER").pk: 266_00})
    run = settle(analyst, OCTOBER)

    page = visit(approver, f"{HOME}months/runs/{run.pk}/")
    expect(page.locator("#effect-summary")).to_contain_text("1 document, net $2,394.00")
    page.get_by_role("link", name="Approve", exact=True).click()
    expect(page.locator("#outgoing tbody tr")).to_contain_text(["$266.00 $2,660.00 $2,394.00"], use_inner_text=True)
    page.get_by_role("button", name="Approve these figures").click()
    page.get_by_role("link", name="Go to issue").click()
    page.get_by_role("button", name="Issue 1 document").click()

    page.get_by_role("link", name="See the invoices").wait_for()
    assert billed("ALDER") == [2394_00]


def test_a_rejection_stops_the_same_figures_in_an_earlier_run(visit, provider, analyst, approver):
    put_simple_month(provider)
    first, second = approved(analyst, approver), settle(analyst)
    page = visit(approver, f"{HOME}months/runs/{first.pk}/issue/")
    other = page.context.new_page()
    other.goto(page.url.replace(f"{first.pk}/issue", f"{second.pk}/reject"))
    other.get_by_label("What is wrong?").fill("ALDER's meter is misread")
    other.get_by_role("button", name="Reject this run").click()
    other.get_by_text("You rejected").wait_for()
    other.close()

    page.get_by_role("button", name="Issue 3 documents").click()

    expect(page.locator(".cn-next")).to_contain_text("rejected these same figures in run 2: ALDER's meter is misread")
    assert billed("ALDER") == []
    third = settle(analyst)
    expect(visit(analyst, HOME).locator("#main")).to_contain_text("ALDER's meter is misread")
    page = visit(approver, f"{HOME}months/runs/{third.pk}/approve/")
    page.get_by_label("Your answer to the rejection").fill("The reading was confirmed on site")
    page.get_by_role("button", name="Approve these figures").click()
    expect(page.locator("#next")).to_contain_text("approved and ready to issue")


def test_a_held_invoice_is_released_only_at_its_corrected_figure(visit, provider, analyst, approver):
    put_simple_month(provider)
    run = approved(analyst, approver)
    hold = hold_invoice(analyst, run, make_customer("ALDER"), reason="The meter is in doubt")
    issue_run(analyst, run)
    page = visit(analyst, f"{HOME}months/holds/{hold.pk}/release/")
    expect(page.locator("#outgoing")).to_contain_text("$1,330.00")
    correct_alder(provider, 101)

    page.get_by_role("button", name="Release, and issue 1 document").click()

    expect(page.locator("#main")).to_contain_text("Resettle June 2025 first")
    expect(page.locator("#main")).to_contain_text("from 130.000 MWh to 101.000 MWh")
    assert billed("ALDER") == []
    close_month(analyst, approver)
    page.goto(page.url)
    expect(page.locator("#outgoing")).to_contain_text("$40.00")
    page.get_by_role("button", name="Release, and issue 1 document").click()
    page.get_by_text("Released Alder Electric").wait_for()
    assert billed("ALDER") == [40_00]


def test_an_account_is_cashed_out_only_at_its_resettled_balance(visit, provider, analyst, approver):
    make_agreement(provider, "ALDER", "HYDRO", "wapa-cvp-gi", bandwidth_kw=3000)
    put_prices(provider, 40)
    put_prices(provider, 38, index="cost")
    put_schedule(provider, "HYDRO", 100)
    put_meter(provider, "HYDRO", 100, {5: "97.5", 700: 98})
    close_month(analyst, approver)
    agreement = Agreement.objects.get()
    agreement.end_date = date(2025, 6, 15)
    save_record(analyst, agreement)

    page = visit(analyst, f"{HOME}energy-accounts/{EnergyAccount.objects.get().pk}/cash-out/")
    expect(page.locator("#main")).to_contain_text("Resettle June 2025 first")
    expect(page.get_by_role("button", name="Work out the amount")).to_have_count(0)
    accept_everything(analyst, JUNE)
    close_month(analyst, approver)

    page.reload()
    page.get_by_label("Price ($/MWh)").fill("40")
    page.get_by_label("Where the price comes from").fill("The June index")
    page.get_by_role("button", name="Work out the amount").click()
    expect(page.locator("#postings")).to_contain_text("2.500")
    page.get_by_role("button", name="Issue an invoice for $100.00").click()
    page.get_by_text("for $100.00.").wait_for()
    assert billed("ALDER") == [0, 100_00]
