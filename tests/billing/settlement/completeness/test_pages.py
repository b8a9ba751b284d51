import pytest

from billing.audit.queries.verifying.checks import verify_records
from billing.invoices.actions.approving import approve_run
from billing.invoices.actions.delivery.resending import mark_sent_otherwise
from billing.invoices.actions.issuing import issue_run
from billing.settlement.models.completeness import RunCompleteness
from billing.settlement.queries.completeness import read_month_standing, why_incomplete
from customers.actions.records import save_record
from customers.errors import Refused
from tests.billing.invoices.steps import approved, close_month, is_flagged
from tests.billing.settlement.completeness.steps import add_feed, add_orphan, checked
from tests.billing.settlement.completeness_oracle import accept_everything
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_agreement, make_customer, put_meter, put_schedule, run_jobs

pytestmark = pytest.mark.usefixtures("june")
TO_DO = "June 2025 has energy that is not billed exactly once"


@pytest.fixture
def older_runs(monkeypatch):
    """Runs are stored without a check, as 0.1.0 stored them."""
    monkeypatch.setattr(RunCompleteness, "save", lambda *args, **kwargs: None)


def open_keys(provider):
    return [row.entry.fingerprint for row in read_month_standing(provider, JUNE).rows if row.is_open]


def test_a_resource_with_no_agreement_is_shown_at_every_step(provider, analyst, approver, screens):
    add_orphan(provider)
    staff, run = screens(analyst), checked(analyst)

    home = staff.get("admin:index")
    assert [step.done for step, _ in home.context["set_up"] if step.title == "Add agreements"] == [False]
    assert "DOGWOOD-LOAD has none" in home.text
    assert [to_do.title for to_do in home.context["own"]] == [TO_DO]
    month = staff.read("month", JUNE)
    assert "June 2025 waits for an answer" in month and "no warnings" not in month
    assert screens(approver).get("admin:index").context["own"] == []
    for name in ("run", "run_completeness", "approve"):
        page = screens(approver).read(name, run.pk)
        assert "2,160.000 0% DOGWOOD-LOAD has no agreement in these hours." in page
        assert "gave no warnings" not in page
        assert "Approve these figures" not in page


def test_approval_waits_for_an_acceptance_which_the_approver_then_sees(provider, analyst, approver, screens):
    add_orphan(provider)
    staff, run = screens(analyst), checked(analyst)
    with pytest.raises(Refused, match="DOGWOOD-LOAD has no agreement"):
        approve_run(approver, run, results_digest=run.results_digest)

    assert "Tick what you accept" in staff.send("completeness", JUNE, reason="Why")
    assert "You accepted 1" in staff.send("completeness", JUNE, ticked=open_keys(provider), reason="<b>Test</b> meter")
    assert "“<b>Test</b> meter”" in screens(approver).read("approve", run.pk)
    assert TO_DO not in staff.read("admin:index")
    approve_run(approver, run, results_digest=run.results_digest)


def test_accepting_all_takes_only_what_the_page_showed(provider, analyst, screens):
    add_orphan(provider)
    put_schedule(provider, "DOGWOOD-LOAD", 3)
    shown = screens(analyst).get("completeness", JUNE).context["open_shown"]
    add_orphan(provider, "ELM-LOAD")

    assert "You accepted 2" in screens(analyst).send("completeness", JUNE, shown=shown, all="", reason="Not ours")
    assert "ELM-LOAD" in why_incomplete(checked(analyst))


def test_an_agreement_puts_it_right(provider, analyst, screens):
    add_orphan(provider)
    put_schedule(provider, "DOGWOOD-LOAD", 3)
    assert TO_DO in screens(analyst).read("admin:index")
    make_agreement(provider, "DOGWOOD", "DOGWOOD-LOAD")

    assert TO_DO not in screens(analyst).read("admin:index")
    assert "energy is billed exactly once" in screens(analyst).read("run", checked(analyst).pk)


def test_the_review_shows_how_much_of_a_shared_meter_is_billed(provider, analyst, screens):
    add_feed(provider, "ALDER-LOAD", "SUB", multiplier="0.6", mwh=10)
    add_feed(provider, "BIRCH-LOAD", "SUB", multiplier="0.4")

    page = screens(analyst).read("run", checked(analyst).pk)
    assert "7,200.000 100% 7,200.000 MWh It is counted in ALDER-LOAD (60%), BIRCH-LOAD (40%)." in page


def test_hours_that_arrive_after_approval_hold_up_the_issue_but_keep_the_approval(provider, analyst, approver, screens):
    run = approved(analyst, approver)
    add_orphan(provider)

    with pytest.raises(Refused, match="not billed exactly once"):
        issue_run(analyst, run)
    assert "This has arisen since the run began" in screens(analyst).read("run", run.pk)
    accept_everything(analyst, JUNE)
    assert len(issue_run(analyst, run)) == 3


def test_hours_that_arrive_after_issue_are_a_to_do_and_no_fault(provider, analyst, approver, screens):
    close_month(analyst, approver)
    run_jobs()
    add_orphan(provider)

    assert f"{TO_DO} 2,160.000 MWh metered. Put it right and resettle" in screens(analyst).read("admin:index")
    assert not is_flagged(provider)
    assert verify_records(analyst, on_fault=print).fault_count == 0
    accept_everything(analyst, JUNE)
    assert TO_DO not in screens(analyst).read("admin:index")
    put_meter(provider, "DOGWOOD-LOAD", at={0: 4})
    assert "2,161.000 MWh metered" in screens(analyst).read("admin:index")


@pytest.mark.usefixtures("older_runs")
def test_an_older_approval_stays_good_and_its_month_is_a_to_do(provider, analyst, approver, screens):
    run = approved(analyst, approver)
    add_orphan(provider)

    assert len(issue_run(analyst, run)) == 3
    assert TO_DO in screens(analyst).read("admin:index")
    assert "older than the check" in screens(analyst).read("run_completeness", run.pk)
    assert verify_records(analyst, on_fault=print).fault_count == 0


@pytest.mark.usefixtures("older_runs")
def test_an_older_run_that_is_not_yet_approved_is_checked_as_the_month_stands(provider, analyst):
    add_orphan(provider)
    assert "DOGWOOD-LOAD" in why_incomplete(settle(analyst))


def test_an_invoice_to_a_customer_with_no_email_is_a_to_do_until_it_has_gone(analyst, approver, screens):
    customer = make_customer()
    customer.billing_email = ""
    save_record(analyst, customer)
    invoice = close_month(analyst, approver)["ALDER"]
    run_jobs()

    [to_do] = [one for one in screens(analyst).get("admin:index").context["own"] if "email" in one.title]
    assert to_do.title == "1 invoice was not sent, for lack of an email address"
    assert invoice.number in screens(analyst).client.get(to_do.url).text
    mark_sent_otherwise(analyst, invoice)
    assert "lack of an email" not in screens(analyst).read("admin:index")
