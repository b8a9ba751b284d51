from datetime import date

import pytest

from billing.console.queries.months import checks
from billing.settlement.actions.month_end import steps
from billing.settlement.actions.runs import start_month_end
from billing.settlement.models import Run
from customers.errors import Refused
from customers.models import Series
from tests.billing.invoices.steps import close_month, correct_alder
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_agreement, put_meter, put_simple_month, run_jobs


def states(screens):
    return [step.state for step in screens.get("month", JUNE).context["steps"]]


def test_a_gap_blocks_the_month_and_links_to_its_hours(screens, june, provider, analyst):
    put_meter(provider, "BIRCH-LOAD", at={5: None, 6: None})
    month = screens(analyst)
    page = month.read("month", JUNE)
    assert "BIRCH-LOAD: no meter value in Jun 1, 2025 HE06 to HE07" in page
    assert "Settle June 2025" not in page
    meter = Series.objects.get(kind="meter", name="BIRCH-LOAD")
    assert month.path("intake:series", meter.pk, JUNE) + "?start=5&amp;stop=7" in month.get("month", JUNE).text
    assert states(month)[:3] == ["blocked", "open", "waiting"]
    assert "cannot be settled until" in month.send("settle", JUNE, seen=0)
    assert not Run.objects.exists()


def test_a_long_list_of_problems_is_cut_short_and_counted(screens, june, provider, analyst):
    for number in range(13):
        make_agreement(provider, "ALDER", f"R{number}", start_date=date(2025, 6, 1))
    page = screens(analyst).read("month", JUNE)
    assert "26 problems stop June 2025 from settling" in page
    assert "And 6 more" in page


def test_a_month_with_no_agreements_is_blocked_at_settling(screens, analyst):
    assert "no agreement is in service" in screens(analyst).read("month", JUNE)
    assert states(screens(analyst))[2] == "blocked"


def test_the_inputs_are_looked_at_once_for_each_revision(screens, june, provider, analyst, monkeypatch):
    looks, freeze = [], checks.freeze
    monkeypatch.setattr(checks, "freeze", lambda *args: looks.append(args) or freeze(*args))
    for _ in range(2):
        screens(analyst).read("month", JUNE)
        screens(analyst).read("admin:index")
    assert len(looks) == 1
    correct_alder(provider, None)
    assert "1 problem stops" in screens(analyst).read("month", JUNE)
    assert len(looks) == 2


def test_settling_shows_progress_and_then_asks_for_review(screens, june, analyst):
    month = screens(analyst)
    assert "Settling: 0 of 3 steps done" in month.send("settle", JUNE, **month.hidden("month", JUNE))
    run = Run.objects.get()
    assert "data-live" in month.get("run_progress", run.pk).text
    assert "$" not in month.read("run", run.pk)
    run_jobs()
    assert "data-live" not in month.get("run_progress", run.pk).text
    assert "3 customers, net $1,200.00" in month.read("month", JUNE)
    assert states(month) == ["done", "done", "done", "current", "open", "waiting"]


def test_a_second_click_after_the_run_has_finished_starts_nothing(screens, june, analyst):
    month = screens(analyst)
    form = month.hidden("month", JUNE)
    for _ in range(2):
        month.send("settle", JUNE, **form)
        run_jobs()
    assert Run.objects.count() == 1


@pytest.mark.parametrize("seen", ["", "x", "9" * 40, "\x00"])
def test_a_damaged_form_starts_nothing(screens, june, analyst, seen):
    assert "Nothing was started" in screens(analyst).send("settle", JUNE, seen=seen)
    assert not Run.objects.exists()


def test_a_failed_run_says_why_and_can_be_started_again(screens, june, analyst, monkeypatch):
    def fail(run):
        raise Refused("The share cannot be worked out.")

    with monkeypatch.context() as patch:
        patch.setattr(steps, "finish_run", fail)
        run = start_month_end(analyst, JUNE)
        run_jobs()
    month = screens(analyst)
    assert "The share cannot be worked out." in month.read("month", JUNE)
    assert "The share cannot be worked out." in month.read("run", run.pk)
    month.send("settle", JUNE, **month.hidden("run", run.pk))
    run_jobs()
    assert "June 2025 awaits approval" in month.read("month", JUNE)


def test_a_run_whose_inputs_changed_says_so(screens, june, provider, analyst, approver):
    run = settle(analyst)
    correct_alder(provider, 120)
    assert "Run 1 is out of date" in screens(analyst).read("month", JUNE)
    review = screens(approver).get("run", run.pk)
    assert "Out of date: its inputs have changed" in review.text
    assert screens(approver).path("approve", run.pk) not in review.text


def test_a_month_out_of_turn_names_the_one_that_is_next(screens, june, provider, analyst, approver):
    close_month(analyst, approver)
    put_simple_month(provider, JUNE.plus(2))
    settle(analyst, JUNE.plus(2))
    assert "Months are issued in order, and July 2025 is next." in screens(analyst).read("month", JUNE.plus(2))


def test_pdfs_and_mail_show_their_progress(screens, june, analyst, approver):
    close_month(analyst, approver)
    month = screens(analyst)
    assert "0 of 3 PDFs made, 0 emailed" in month.read("month", JUNE)
    assert "data-live" in month.get("deliveries", JUNE).text
    run_jobs()
    assert "3 of 3 PDFs made, 3 emailed" in month.read("month", JUNE)
    assert "data-live" not in month.get("deliveries", JUNE).text


def test_a_month_with_no_data_yet_asks_for_it(screens, june, analyst, approver):
    close_month(analyst, approver)
    for page in (screens(analyst).read("admin:index"), screens(analyst).read("month", JUNE.plus(1))):
        assert "July 2025 is waiting for its data" in page
        assert "problem" not in page


def test_a_month_that_is_not_over_is_not_called_blocked(screens, june, provider, analyst):
    page = screens(analyst).read("month", provider.local_month())
    assert "is not over yet" in page
    assert "no meter value" not in page


@pytest.mark.parametrize("month", ["1970-01", "2199-12"])
def test_the_first_and_last_possible_months_open(screens, june, analyst, month):
    assert "Settle" in screens(analyst).read("month", month)
