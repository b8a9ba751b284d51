import pytest

from billing.settlement.actions.adjustments import carry_instalment, enter_adjustment, save_adjustment
from billing.settlement.models import Adjustment
from billing.settlement.queries.completeness import read_frozen, why_incomplete
from billing.settlement.queries.instalments import list_stranded
from customers.actions.checking import Way
from customers.actions.records import delete_record, enter_record
from customers.errors import NotAllowed, Refused
from tests.billing.invoices.steps import change_provider, close_month, is_flagged
from tests.billing.settlement.completeness.steps import checked
from tests.billing.settlement.completeness_oracle import accept_everything
from tests.billing.settlement.steps import totals
from tests.factories import JUNE, make_customer, put_simple_month

pytestmark = pytest.mark.usefixtures("june")
MAY, JULY = JUNE.plus(-1), JUNE.plus(1)
ALDER_CENTS = 133_000


def audit(month, cents=10_000, **fields):
    return Adjustment(kind="audit", customer=make_customer(), month=month, amount_cents=cents, **fields)


@pytest.fixture
def stranded(provider, analyst, approver):
    """$100.00 in three instalments from May, stored before June became the first month issued."""
    adjustment = save_adjustment(analyst, audit(MAY, instalments=3, note="Meter audit"))
    close_month(analyst, approver)
    put_simple_month(provider, JULY)
    return adjustment


@pytest.mark.parametrize("way", [Way.FORM, Way.API, Way.TABLE])
@pytest.mark.parametrize("instalments", [1, 3])
def test_a_month_before_the_first_issued_is_refused_and_the_next_open_one_offered(analyst, approver, way, instalments):
    close_month(analyst, approver)
    with pytest.raises(Refused, match=r"does not invoice May 2025.* July 2025, the next open month"):
        enter_record(analyst, audit(MAY, instalments=instalments), way)
    assert not Adjustment.objects.exists()


def test_the_form_fills_in_the_next_open_month_and_saves_it_when_confirmed(analyst, approver, screens):
    close_month(analyst, approver)
    staff, name = screens(analyst), "admin:settlement_adjustment_add"
    typed = {"kind": "audit", "customer": make_customer().pk, "amount_cents": "100", "instalments": 1}

    refused = staff.client.post(staff.path(name), typed | {"month": MAY})
    assert "July 2025, the next open month" in refused.text
    assert 'name="month" value="2025-07"' in refused.text
    assert not Adjustment.objects.exists()
    staff.send(name, **typed, month=JULY)
    assert Adjustment.objects.get().month == JULY


def test_a_month_before_go_live_takes_one_only_while_it_is_compared(provider, analyst):
    change_provider(analyst, go_live_month=JULY)
    with pytest.raises(Refused, match="July 2025, the next open month"):
        enter_adjustment(analyst, audit(JUNE))
    checked(analyst)
    [warning] = enter_record(analyst, audit(JUNE), Way.FORM)
    assert "never be billed" in warning.message


def test_a_stored_one_is_listed_and_is_not_billed_by_itself(stranded, analyst, screens):
    run = checked(analyst, JULY)

    assert [(one.month, one.due_cents) for one in read_frozen(run).instalments] == [(MAY, 3334)]
    assert (totals(run)["ALDER"], why_incomplete(run)) == (ALDER_CENTS + 3333, None)
    assert "1 adjustment falls in a month that is not invoiced" in screens(analyst).read("admin:index")
    assert "instalment 1 of 3 $33.34 falls in May 2025" in screens(analyst).read("run", run.pk)
    stranded.note = "Still editable"
    enter_adjustment(analyst, stranded)


def test_the_first_run_of_all_lists_what_it_would_pass_over(analyst):
    save_adjustment(analyst, audit(MAY))
    assert [one.month for one in read_frozen(checked(analyst)).instalments] == [MAY]


def test_staff_bill_it_in_the_next_open_month_once(provider, stranded, analyst, screens):
    staff, [listed] = screens(analyst), list_stranded(provider)
    assert "Bill $33.34 in July 2025" in staff.read("completeness", JULY)

    assert "July 2025 now bills $33.34" in staff.send("carry", JULY, carry=listed.fingerprint)
    assert "the list has changed" in staff.send("carry", JULY, carry=listed.fingerprint)
    run = checked(analyst, JULY)
    assert (totals(run)["ALDER"], read_frozen(run).instalments) == (ALDER_CENTS + 3333 + 3334, [])
    assert run.lines.filter(description__contains="Meter audit (instalment 1 of 3, due in May 2025)").exists()
    assert not is_flagged(provider)
    assert "not invoiced" not in staff.read("admin:index")
    put_simple_month(provider, MAY)
    assert totals(checked(analyst, MAY))["ALDER"] == ALDER_CENTS


def test_it_is_carried_only_by_an_editor_and_only_as_it_was_shown(provider, stranded, analyst, approver):
    [shown] = list_stranded(provider)
    with pytest.raises(NotAllowed):
        carry_instalment(approver, shown.fingerprint, JULY)
    with pytest.raises(Refused, match="the list has changed"):
        carry_instalment(analyst, shown.fingerprint, JUNE)
    stranded.amount_cents = 900_000
    enter_adjustment(analyst, stranded)
    with pytest.raises(Refused, match="the list has changed"):
        carry_instalment(analyst, shown.fingerprint, JULY)


def test_the_original_is_fixed_until_its_stand_in_is_deleted(provider, stranded, analyst, administrator):
    stand_in = carry_instalment(administrator, list_stranded(provider)[0].fingerprint, JULY)
    assert set(stand_in.entered_by.all()) == {analyst.user, administrator.user}
    stranded.month = JULY
    for change in (enter_adjustment, delete_record):
        with pytest.raises(Refused, match="July 2025 bills its May 2025 amount"):
            change(analyst, stranded)

    delete_record(analyst, stand_in)
    assert [one.month for one in list_stranded(provider)] == [MAY]


def test_accepting_it_clears_the_to_do(stranded, analyst, screens):
    assert accept_everything(analyst, JULY, "Billed from the old system") == 1
    assert "not invoiced" not in screens(analyst).read("admin:index")
    assert "Billed from the old system" in screens(analyst).read("run", checked(analyst, JULY).pk)


@pytest.mark.parametrize("anew", [False, True])
def test_one_moved_out_of_the_month_that_billed_it_is_listed_until_that_is_resettled(provider, analyst, approver, anew):
    adjustment = save_adjustment(analyst, audit(JUNE))
    close_month(analyst, approver)
    put_simple_month(provider, JULY)
    if anew:
        delete_record(analyst, adjustment)
    adjustment.month = JULY
    save_adjustment(analyst, audit(JULY) if anew else adjustment)

    [listed] = read_frozen(checked(analyst, JULY)).instalments
    assert "June 2025 was issued with $100.00 of it, where $0.00 is now due" in str(listed)
    close_month(analyst, approver)
    assert read_frozen(checked(analyst, JULY)).instalments == []
