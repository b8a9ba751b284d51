"""What staff are told of fed and internal customers. ALDER owes $1,330.00; BIRCH gets $97.50, and CEDAR $32.50."""

import pytest

from billing.invoices.actions.feeding import make_batch
from billing.invoices.actions.holds import hold_invoice
from billing.invoices.models import Hold
from billing.receivables.actions.importing import OpeningsFile, PaymentsFile
from billing.receivables.actions.payments import record_payment
from billing.receivables.models import OpeningReceivable, Payment
from billing.receivables.queries.in_use import keeps_receivables
from billing.receivables.web.urls import routes
from customers.errors import Refused
from customers.models import Customer, Provider
from tariffs.models import InterestRate
from tests.billing.invoices.steps import approved, change_provider, close_month, correct_alder, noon
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_customer, run_jobs


@pytest.fixture
def mixed(june):
    Customer.objects.filter(code="BIRCH").update(billing="fed", billing_email="")
    Customer.objects.filter(code="CEDAR").update(billing="internal", billing_email="")


@pytest.fixture
def all_fed(june, analyst, approver):
    change_provider(analyst, approver, default_billing="fed", remittance="")


def test_review_approval_and_issue_say_where_each_document_goes(screens, mixed, analyst, approver):
    run = approved(analyst, approver)

    review = screens(analyst).read("run_customers", run.pk)
    approval, issue = screens(approver).read("approve", run.pk), screens(analyst).read("issue", run.pk)

    assert "pay $1,330.00 Customers are owed $97.50 Internal −$32.50" in screens(analyst).read("run", run.pk)
    assert "BIRCH Fed" in review
    assert "CEDAR Internal" in review
    for page in (approval, issue):
        assert "1 invoice $1,330.00 0 credits $0.00 1 fed −$97.50 1 internal −$32.50" in page
        assert "BIRCH Statement Your billing system" in page
        assert "CEDAR Statement Your own accounts" in page
        assert "billing email" not in page
    assert "1 invoiced: due" in issue


def test_statements_are_counted_apart_and_never_as_unsent(screens, mixed, analyst, approver):
    run, staff = approved(analyst, approver), screens(analyst)

    told = staff.send("issue", run.pk, **staff.hidden("issue", run.pk))
    run_jobs()

    assert "3 documents, INV-000001 and ST-000001 to ST-000002." in told
    month = staff.read("month", JUNE)
    assert "3 of 3 PDFs made, 1 emailed. 2 statements are not mailed." in month
    assert all(f"1 {billing}" in month for billing in ("invoiced", "fed", "internal"))
    assert "email address" not in month + staff.read("admin:index")
    assert "Not every document" not in staff.read("invoices:list")


def test_the_list_filters_by_treatment_and_shows_nothing_due_on_a_statement(screens, mixed, analyst, approver):
    close_month(analyst, approver, now=noon("2025-07-16"))

    everything, fed = (screens(analyst).read("invoices:list", billing=billing) for billing in ("", "fed"))

    assert "ST-000001 Statement Birch Electric June 2025 Jul 16, 2025 To be fed −$97.50 INV" in everything
    assert "INV-000001 Invoice Alder Electric June 2025 Jul 16, 2025 Due Aug 5, 2025" in everything
    assert "Issued Delivery Total ST-000001 Statement Birch Electric" in fed
    assert "Net of 1 document −$97.50" in fed
    make_batch(analyst)
    assert "Jul 16, 2025 Batch 1 −$97.50" in screens(analyst).read("invoices:list", billing="fed")


def test_what_is_held_or_waiting_for_a_fed_customer_is_called_a_statement(screens, mixed, analyst, approver):
    staff, birch = screens(analyst), make_customer("BIRCH")
    change_provider(analyst, approver, small_difference_cents=50_000)
    close_month(analyst, approver)
    correct_alder(analyst.provider, 110)
    run = approved(analyst, approver)

    assert "BIRCH On the next monthly statement" in staff.read("issue", run.pk)
    staff.send("issue", run.pk, **staff.hidden("issue", run.pk))
    assert "(BIRCH) Fed June 2025 The next monthly statement" in staff.read("invoices:pending")
    correct_alder(analyst.provider, 120)
    hold_invoice(analyst, settle(analyst, JUNE), birch, reason="Checking")
    assert "1 statement for June 2025 is held" in staff.read("admin:index")
    assert "held the June 2025 statement of" in staff.read("release", Hold.objects.get().pk)


def test_set_up_asks_for_remittance_details_only_of_a_provider_that_invoices(screens, administrator):
    Provider.objects.update(remittance="")
    assert "0 of 7 done" in screens(administrator).read("admin:index")

    Provider.objects.update(default_billing="fed")
    home = screens(administrator).read("admin:index")

    assert "1 of 7 done" in home
    assert "remittance" not in home


def test_a_provider_that_invoices_nobody_is_led_to_no_receivables_page(screens, all_fed, analyst, approver):
    staff, run = screens(analyst), approved(analyst, approver)
    assert "remittance" not in staff.read("issue", run.pk)
    staff.send("issue", run.pk, **staff.hidden("issue", run.pk))
    alder = make_customer()

    for name, *args in [
        ("admin:index",),
        ("month", JUNE),
        ("invoices:list",),
        ("invoices:invoice", alder.invoices.get().pk),
        ("invoices:moving_in",),
        ("admin:customers_customer_change", alder.pk),
        ("disputes:queue",),
        ("receivables:rates",),
    ]:
        page = staff.get(name, *args).text
        assert "/receivables/" not in page.replace("/receivables/interest-rates/", ""), name
        assert "/receivables/interest-rates/" in page
        assert "escrow" not in page


def test_its_receivables_routes_explain_and_its_rates_are_kept(screens, all_fed, analyst):
    staff = screens(analyst)
    samples = {"pk": 999_999, "kind": "payment", "name": "payments", "extension": "csv"}

    for route in routes:
        if route.name != "rates":
            args = [samples[name] for name in route.pattern.converters]
            assert "No customer is invoiced here" in staff.read(f"receivables:{route.name}", *args)
            assert "Nothing was done" in staff.send(f"receivables:{route.name}", *args)
    staff.send("receivables:rates", **staff.hidden("receivables:rates"), quarter="2025-Q3", rate_ppm="7.5")

    assert InterestRate.by_quarter() == {"2025-Q3": 75_000}


def test_receivables_are_kept_for_one_invoiced_customer_or_one_old_record(provider, analyst):
    assert keeps_receivables(provider)
    alder = make_customer()
    change_provider(analyst, default_billing="fed")
    assert not keeps_receivables(analyst.provider)

    Customer.objects.update(billing="invoiced")
    assert keeps_receivables(analyst.provider)

    Customer.objects.update(billing="")
    day = JUNE.first_date
    OpeningReceivable.objects.create(customer=alder, amount_cents=100, entry_date=day, due_date=day)
    assert keeps_receivables(analyst.provider)


def test_a_customer_that_was_invoiced_can_still_pay(screens, june, analyst, approver):
    close_month(analyst, approver)
    change_provider(analyst, default_billing="fed")

    record_payment(analyst, make_customer(), 33_000)

    assert "$1,000.00" in screens(analyst).read("receivables:ageing")


@pytest.mark.parametrize(("code", "why"), [("BIRCH", "is fed to your billing system"), ("CEDAR", "is internal")])
def test_one_that_never_was_has_no_payment_or_opening(screens, mixed, analyst, code, why):
    staff, customer = screens(analyst), make_customer(code)

    with pytest.raises(Refused, match=why):
        record_payment(analyst, customer, 100)
    assert why in staff.read("receivables:pay", customer.pk)
    assert why in staff.read("receivables:customer", customer.pk)
    assert code not in staff.read("receivables:find_payer")
    for kind, number in ((OpeningsFile, "A1"), (PaymentsFile, "")):
        content = f"customer,invoice,date,amount\n{code},{number},2025-05-01,1\n".encode()
        [(_, fault)] = kind(analyst, content, "a.csv").faults
        assert why in fault
    assert not Payment.objects.exists()
