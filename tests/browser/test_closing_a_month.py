import re

from playwright.sync_api import expect

from billing.invoices.models import Invoice
from billing.settlement.actions import runs
from billing.settlement.actions.month_end.steps import queue_remaining
from customers.models import Provider
from tests.billing.invoices.steps import close_month
from tests.browser.steps import approve_and_issue, follow, go_home, press
from tests.customers.sign_in.steps import NEW_PASSWORD, link_in
from tests.factories import JUNE, put_simple_month

HOME = "/p/cascade/admin/"

TABLES = {
    "Add customers": "customer,name,address,billing_email\n"
    "ELM,Elm Hydro,1 Elm St,ap@elm.example\nGUM,Gum Power,2 Gum St,ap@gum.example\n",
    "Add resources": "resource,kind\nELM-GEN,generator\nGUM-GEN,generator\n",
    "Add agreements": "resource,service_start,customer,tariff\n"
    "ELM-GEN,2025-06-01,ELM,pge-10\nGUM-GEN,2025-06-01,GUM,bpa-gi-2002\n",
}
# Both are scheduled at 100 MWh. ELM is told to back down on 2 June; GUM is long on 3 June, and short on the 5th.
METERED = {"ELM-GEN": {34: 70}, "GUM-GEN": {58: 108, 100: 90}}


def choose_file(page, text):
    file = {"name": "june.csv", "mimeType": "text/csv", "buffer": text.encode()}
    page.locator("input[type=file]").set_input_files(file)


def give_billing_details(page):
    follow(page, "Open settings")
    page.fill("[name=address]", "1 Dam Road")
    page.fill("[name=billing_email]", "billing@cascade.example")
    page.fill("[name=remittance]", "ACH 000000000")
    press(page, "Save settings")


def invite_an_approver(page):
    follow(page, "Add people")
    follow(page, "Invite someone")
    page.get_by_label("Email").fill("nia@cascade.example")
    page.get_by_label("Approver").check()
    press(page, "Send invitation")


def adopt_tariffs(page):
    for code in ("pge-10", "bpa-gi-2002"):
        go_home(page)
        follow(page, "Choose a tariff")
        follow(page, f"Review and adopt {code}")
        page.get_by_label("First month").fill(JUNE)
        page.get_by_label("Price index", exact=True).fill("mid-c")
        press(page, "Adopt this tariff")


def import_tables(page):
    for step, text in TABLES.items():
        go_home(page)
        page.get_by_role("listitem").filter(has_text=step).get_by_role("link", name="Import a table").click()
        choose_file(page, text)
        press(page, "Check the file")
        page.get_by_role("button", name=re.compile(r"^Import \d+ row")).click()


def upload(page, header, rows):
    follow(page, "Upload files")
    choose_file(page, "\n".join([header, *rows]))
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_text("hours added").first).to_be_visible()
    expect(page.get_by_role("link", name="Check June 2025")).to_be_visible()


def enter_events(page):
    follow(page, "Enter events")
    follow(page, "Add a directive")
    page.get_by_label("Resource", exact=True).select_option("ELM-GEN")
    page.get_by_label("First day").fill("2025-06-02")
    page.get_by_label("First hour ending").select_option("HE11")
    page.get_by_label("Authority").fill("The reliability coordinator")
    page.get_by_label("Reason").fill("Line overload")
    press(page, "Save")
    page.get_by_label("June 3, 2025", exact=True).check()
    press(page, "Save spill days")
    follow(page, "June 2025")


def test_from_an_empty_provider_to_issued_invoices(visit, live_server, provider, administrator, mailoutbox):
    Provider.objects.update(address="", billing_email="", remittance="")
    stamps = list(map(provider.hours(JUNE).stamp, range(720)))
    page = visit(administrator, HOME)
    expect(page.get_by_text("0 of 7 done")).to_be_visible()

    give_billing_details(page)
    expect(page.locator("#leading-on")).to_contain_text("1 of 7 steps done. Next: add an approver.")
    invite_an_approver(page)
    adopt_tariffs(page)
    import_tables(page)
    go_home(page)
    expect(page.get_by_text("6 of 7 done")).to_be_visible()
    hours = (f"{code},{stamp},100,{own.get(n, 100)}" for code, own in METERED.items() for n, stamp in enumerate(stamps))
    upload(page, "resource,hour_start,scheduled_mwh,actual_mwh", hours)
    go_home(page)
    follow(page, "See what to fix")
    expect(page.locator("#data")).to_contain_text("mid-c: no price in Jun 1, 2025 HE01")
    upload(page, "index,hour_start,price", (f"mid-c,{stamp},40" for stamp in stamps))

    go_home(page)
    follow(page, "Go to settle")
    enter_events(page)
    expect(page.locator("#events")).to_contain_text("Directive × 1 Spill × 1")
    press(page, "Settle June 2025")
    expect(page.locator("#approve")).to_contain_text("Nobody has the approver's role")

    page.context.clear_cookies()
    page.goto(live_server.url + link_in(mailoutbox[0]))
    page.get_by_label("Your name").fill("Nia Park")
    for field in page.locator("input[type=password]").all():
        field.fill(NEW_PASSWORD)
    page.keyboard.press("Enter")
    follow(page, "Review run 1")
    # The directive takes ELM's penalty away, and the spill day takes GUM's credit.
    expect(page.locator("#totals").get_by_role("row", name="Elm Hydro")).to_contain_text("$0.00 $0.00 $1,200.00")
    expect(page.locator("#totals").get_by_role("row", name="Gum Power")).to_contain_text("$440.00")
    approve_and_issue(page, "Issue 2 documents")

    expect(page.get_by_text("2 of 2 PDFs made, 2 emailed.")).to_be_visible()
    follow(page, "See the invoices")
    expect(page.get_by_role("row", name="INV-000001")).to_contain_text("$1,200.00")
    assert sorted(Invoice.objects.values_list("customer_code", "total_cents")) == [("ELM", 120_000), ("GUM", 44_000)]
    assert sorted(mail.to for mail in mailoutbox[1:]) == [["ap@elm.example"], ["ap@gum.example"]]


def test_a_corrected_meter_credits_its_customer_and_changes_anothers_pool_credit(visit, provider, analyst, approver):
    put_simple_month(provider)
    close_month(analyst, approver)
    page = visit(analyst, HOME)
    follow(page, "June 2025")
    follow(page, "See the data")
    follow(page, "ALDER-LOAD")
    page.locator("#sums tbody").filter(has_text="Metered").get_by_role("link", name="ALDER-LOAD").click()
    for end in ("First hour", "Last hour"):
        page.get_by_role("group", name=end).get_by_label("Day").select_option("2")
        page.get_by_role("group", name=end).get_by_label("Hour ending").select_option("HE11")
    page.get_by_label("Actual: a typed value").check()
    page.get_by_label("Value (MWh)").fill("110")
    page.get_by_label("Reason").fill("Meter test")
    press(page, "Save")

    go_home(page)
    expect(page.locator("#own")).to_contain_text("June 2025 was corrected after issue")
    follow(page, "Go to resettle")
    press(page, "Settle again")

    page = visit(approver, HOME)
    follow(page, "Review run 2")
    alder, birch = (page.locator("#movers").get_by_role("row", name=name) for name in ("Alder Electric", "Birch"))
    expect(alder).to_contain_text("−$910.00 Meter ALDER-LOAD: Jun 2, 2025 HE11 went from 130.000 MWh to 110.000 MWh")
    expect(alder).to_contain_text("“Meter test”")
    expect(birch).to_contain_text("−$97.50 −$15.00 +$82.50 Only its pool credit moved")
    approve_and_issue(page, "Issue 3 documents")

    follow(page, "See the invoices")
    follow(page, "INV-000004")
    for words in ("Resettlement credit", "Alder Electric", "−$910.00"):
        expect(page.locator("#main")).to_contain_text(words)
    page.go_back()
    follow(page, "INV-000005")
    expect(page.locator("#main")).to_contain_text("Birch Electric")
    expect(page.get_by_role("row", name="Share of other customers' penalties")).to_contain_text("$82.50")
    go_home(page)
    expect(page.get_by_role("row", name="June 2025")).to_contain_text("Issued")


def test_a_page_follows_a_run_to_its_end_by_itself(visit, provider, analyst, monkeypatch):
    put_simple_month(provider)
    monkeypatch.setattr(runs, "queue_remaining", lambda run: None)
    run = runs.start_month_end(analyst, JUNE)
    page = visit(analyst, f"{HOME}months/runs/{run.pk}/")
    expect(page.get_by_text("0 of 3 steps done")).to_be_visible()

    queue_remaining(run)

    expect(page.get_by_role("heading", name="This run awaits approval")).to_be_visible()
