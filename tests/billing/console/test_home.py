from billing.console.queries.home import to_dos
from billing.console.queries.to_do import ToDo
from billing.intake.actions.checking import check_month
from billing.invoices.actions.approving import reject_run
from billing.invoices.actions.holds import hold_invoice
from billing.invoices.models import Dispatch
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.actions.records import save_record
from tests.billing.invoices.steps import approved, close_month, correct_alder
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_agreement, make_customer, make_member, put_meter, put_schedule, put_simple_month


def own(screens, actor):
    return [to_do.title for to_do in screens(actor).get("admin:index").context["own"]]


def close_months(provider, analyst, approver, months):
    for month in months:
        put_simple_month(provider, month)
        close_month(analyst, approver, month)


def test_a_new_provider_is_led_through_set_up(screens, administrator, provider):
    home = screens(administrator)
    assert home.get("admin:index").context["next_set_up"].title == "Add an approver"
    make_member(provider, "approver")
    make_agreement(provider)
    assert "6 of 7 done" in home.read("admin:index")
    put_simple_month(provider)
    page = home.read("admin:index")
    assert "Set up" not in page
    assert "June 2025 is ready to settle" in page


def test_set_up_tells_an_analyst_which_steps_need_an_administrator(screens, analyst):
    page = screens(analyst).read("admin:index")
    assert "For an administrator" in page
    assert "Choose a tariff" not in page


def test_each_step_is_on_the_list_of_those_who_can_take_it(screens, june, analyst, approver, auditor):
    assert (own(screens, analyst), own(screens, approver)) == (["June 2025 is ready to settle"], [])
    settle(analyst)
    assert (own(screens, analyst), own(screens, approver)) == ([], ["June 2025 awaits approval"])
    approved(analyst, approver)
    assert own(screens, analyst) == own(screens, approver) == ["June 2025 is approved and ready to issue"]
    assert own(screens, auditor) == []
    assert "Waiting on others" in screens(auditor).read("admin:index")


def test_an_approver_who_started_the_run_is_told_that_it_needs_someone_else(screens, june, provider):
    both = Actor.of(make_member(provider, "analyst", "approver"), "admin")
    settle(both)
    assert own(screens, both) == []
    assert "You started this run" in screens(both).read("admin:index")


def test_a_rejection_comes_back_with_its_comment(screens, june, analyst, approver):
    reject_run(approver, settle(analyst), comment="A directive is <b>missing</b>.")
    assert "June 2025 was rejected “A directive is <b>missing</b>.”" in screens(analyst).read("admin:index")


def test_a_correction_flags_an_issued_month_until_it_is_undone(screens, june, provider, analyst, approver):
    close_month(analyst, approver)
    correct_alder(provider, 100)
    assert "June 2025 was corrected after issue" in own(screens, analyst)
    correct_alder(provider, 130)
    assert "June 2025 was corrected after issue" not in own(screens, analyst)


def test_suspect_values_are_listed_and_shown_to_the_approver(screens, june, provider, analyst, approver):
    correct_alder(provider, 13_000)
    check_month(provider, JUNE)
    assert any("of suspect values in June 2025" in title for title in own(screens, analyst))
    assert "been neither corrected nor accepted" in screens(approver).read("run", settle(analyst).pk)


def test_held_invoices_and_failed_mail_are_listed(screens, june, analyst, approver):
    hold_invoice(analyst, settle(analyst), make_customer("ALDER"), reason="Meter test")
    close_month(analyst, approver)
    Dispatch.objects.update(state=Dispatch.State.FAILED)
    assert {"1 invoice for June 2025 is held", "2 invoices could not be sent"} <= set(own(screens, analyst))


def test_a_change_that_may_touch_every_month_is_checked_a_month_at_a_time(screens, provider, analyst, approver):
    close_months(provider, analyst, approver, JUNE.through(JUNE.plus(3)))
    customer = make_customer("ALDER")
    customer.code = "ZELKOVA"
    save_record(analyst, customer)
    home = screens(analyst)
    assert "3 to go" in home.read("admin:index")
    assert [home.read("checking")[-8:] for _ in range(3)] == ["2 to go.", "1 to go.", ""]
    assert "4 months: corrected since issue" in own(screens, analyst)


def test_a_kind_of_to_do_is_added_in_one_line(screens, june, analyst, monkeypatch):
    overdue = ToDo("2 invoices are overdue", "", "Look", "/", Right.EDIT)
    monkeypatch.setattr(to_dos, "KINDS", [*to_dos.KINDS, lambda actor, board: [overdue]])
    assert overdue.title in own(screens, analyst)


def test_queries_grow_with_neither_history_nor_resources(screens, june, provider, analyst, approver):
    def count(month):
        return [screens(analyst).count_queries(*page) for page in (["admin:index"], ["months"], ["month", month])]

    close_month(analyst, approver)
    few = count(JUNE)
    close_months(provider, analyst, approver, [JUNE.plus(1), JUNE.plus(2)])
    last = JUNE.plus(3)
    for number in range(12):
        make_agreement(provider, f"C{number}", f"R{number}", start_date=last.first_date)
        put_schedule(provider, f"R{number}", 10, month=last)
        put_meter(provider, f"R{number}", 11, month=last)
    close_months(provider, analyst, approver, [last])
    while screens(analyst).read("checking"):
        pass
    assert count(last) == few


def test_the_list_of_months_shows_each_stage_and_total(screens, june, provider, analyst, approver):
    close_month(analyst, approver)
    assert "June 2025 Issued 3 $130.00 $1,200.00" in screens(analyst).read("months", page=10**30)
