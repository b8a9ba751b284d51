from datetime import date

import pytest
from django.db import transaction
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from billing.settlement.actions.completeness import accept_listed
from billing.settlement.actions.runs import start_month_to_date
from billing.settlement.queries.completeness import read_frozen, read_standing, why_incomplete
from billing.settlement.queries.staleness import is_stale
from customers.actions.records import delete_record, save_record
from customers.errors import NotAllowed, Refused
from customers.models import Activity, Resource, Series
from tariffs.models import Agreement
from tests.billing.settlement.completeness.steps import add_feed, add_orphan, checked, listed
from tests.billing.settlement.completeness_oracle import accept_everything, assert_complete
from tests.billing.settlement.steps import completed
from tests.factories import JUNE, make_agreement, put_meter, put_schedule, put_series

pytestmark = pytest.mark.usefixtures("june")


def test_a_month_that_bills_everything_once_lists_nothing(analyst):
    run = checked(analyst)
    assert (listed(run), why_incomplete(run)) == ([], None)


def test_a_resource_with_no_agreement_is_listed_with_its_energy(provider, analyst):
    add_orphan(provider)
    run = checked(analyst)

    assert listed(run) == [("DOGWOOD-LOAD", "no_agreement", 720, 2160, "0%", True)]
    assert "2,160.000 MWh in 720 hours, not billed. DOGWOOD-LOAD has no agreement" in why_incomplete(run)


def test_only_the_hours_after_an_agreement_ends_are_listed(analyst):
    agreement = Agreement.objects.get(resource__code="CEDAR-LOAD")
    agreement.end_date = date(2025, 6, 20)
    save_record(analyst, agreement)

    assert listed(checked(analyst)) == [("CEDAR-LOAD", "no_agreement", 240, 12_000, "0%", True)] * 2


def test_a_sale_in_mid_month_leaves_nothing_out(provider, analyst):
    agreement = Agreement.objects.get(resource__code="CEDAR-LOAD")
    agreement.end_date = date(2025, 6, 20)
    save_record(analyst, agreement)
    make_agreement(provider, "BIRCH", "CEDAR-LOAD", start_date=date(2025, 6, 21))

    assert listed(checked(analyst)) == []


def test_a_tag_outside_its_dates_is_listed(provider, analyst):
    add_feed(provider, "ALDER-LOAD", "TAG-2", "schedule", mwh=3, start_date=date(2025, 7, 1))
    assert listed(checked(analyst)) == [("TAG-2", "outside_dates", 720, 2160, "0%", True)]


def test_a_meter_whose_feed_was_deleted_is_listed(provider, analyst):
    delete_record(analyst, add_feed(provider, "ALDER-LOAD", "M2", mwh=1))
    assert listed(checked(analyst)) == [("M2", "no_resource", 720, 720, "0%", True)]


def test_hours_under_a_pass_through_agreement_are_listed(provider, analyst):
    make_agreement(provider, "ELM", "ELM-GEN", "wapa-cvp-gi", pass_through_only=True)
    put_meter(provider, "ELM-GEN", 2)
    assert listed(checked(analyst)) == [("ELM-GEN", "pass_through", 720, 1440, "0%", True)]


def test_zeros_need_no_answer_but_values_that_cancel_do(provider, analyst):
    add_orphan(provider, mwh=0)
    assert why_incomplete(run := checked(analyst)) is None
    assert listed(run) == [("DOGWOOD-LOAD", "no_agreement", 720, 0, "0%", False)]

    put_meter(provider, "DOGWOOD-LOAD", at={1: 5, 2: -5})
    assert why_incomplete(checked(analyst))


@pytest.mark.parametrize(
    ("multipliers", "expected"),
    [
        (("1", "1"), ("counted_twice", "200%", True)),
        (("0.6", "0.4"), ("shared", "100%", False)),
        (("0.6", "0.3"), ("counted_twice", "90%", True)),
        (("1", "-1"), ("shared", "0%", False)),
        (("-1", "-1"), ("counted_twice", "−200%", True)),
    ],
)
def test_a_meter_of_two_resources_shows_how_much_is_billed_in_all(provider, analyst, multipliers, expected):
    for resource, multiplier in zip(("ALDER-LOAD", "BIRCH-LOAD"), multipliers, strict=True):
        add_feed(provider, resource, "SUB", multiplier=multiplier, mwh=10)

    [(_, reason, hours, mwh, percent, needs_answer)] = listed(checked(analyst))
    assert (hours, mwh, (reason, percent, needs_answer)) == (720, 7200, expected)


@pytest.mark.parametrize(("billed", "idle", "percent"), [("0.6", "0.4", "60%"), ("-1", "1", "−100%")])
def test_a_share_that_goes_to_a_resource_with_no_agreement_is_listed(provider, analyst, billed, idle, percent):
    add_orphan(provider, mwh=None)
    add_feed(provider, "ALDER-LOAD", "SUB", multiplier=billed, mwh=10)
    add_feed(provider, "DOGWOOD-LOAD", "SUB", multiplier=idle)

    assert listed(checked(analyst)) == [("SUB", "no_agreement", 720, 7200, percent, True)]


def test_a_share_that_ends_in_mid_month_is_listed_from_then(provider, analyst):
    add_feed(provider, "ALDER-LOAD", "SUB", multiplier="0.6", mwh=10)
    add_feed(provider, "BIRCH-LOAD", "SUB", multiplier="0.4", end_date=date(2025, 6, 10))

    assert listed(checked(analyst)) == [
        ("SUB", "outside_dates", 480, 4800, "60%", True),
        ("SUB", "shared", 240, 2400, "100%", False),
    ]


def test_a_meter_that_moves_to_another_resource_is_billed_once(provider, analyst):
    add_feed(provider, "ALDER-LOAD", "SUB", multiplier="0.98", mwh=10, end_date=date(2025, 6, 10))
    add_feed(provider, "BIRCH-LOAD", "SUB", multiplier="0.98", start_date=date(2025, 6, 11))
    assert listed(checked(analyst)) == []


def test_a_month_to_date_run_lists_only_its_own_days(provider, analyst):
    add_orphan(provider)
    run = completed(start_month_to_date(analyst, JUNE, today=date(2025, 6, 11)))
    assert listed(run) == [("DOGWOOD-LOAD", "no_agreement", 240, 720, "0%", True)]


def test_an_acceptance_is_logged_and_carries_to_the_next_run(provider, analyst):
    add_orphan(provider)
    first = checked(analyst)
    assert accept_everything(analyst, JUNE, "Billed by the neighbour") == 1
    resource = Resource.objects.get(code="DOGWOOD-LOAD")
    resource.name = "Dogwood mill"
    save_record(analyst, resource)
    put_meter(provider, "ALDER-LOAD", at={34: 101})

    assert why_incomplete(first) is why_incomplete(checked(analyst)) is None
    entry = Activity.objects.get(action="warning.accept")
    assert (entry.reason, entry.user) == ("Billed by the neighbour", analyst.user)
    assert "2,160.000 MWh" in entry.entry


def test_an_acceptance_covers_only_the_values_that_were_shown(provider, analyst):
    add_orphan(provider)
    [shown] = read_frozen(run := checked(analyst)).energy
    put_meter(provider, "DOGWOOD-LOAD", at={0: 2, 1: 4})  # the same total

    with pytest.raises(Refused, match="the list has changed"):
        accept_listed(analyst, JUNE, [shown.fingerprint], reason="Seen")
    accept_everything(analyst, JUNE)
    assert why_incomplete(run) is None
    put_meter(provider, "DOGWOOD-LOAD", at={5: 900})
    assert "3,057.000 MWh" in why_incomplete(run)


def test_accepting_takes_an_editor_a_reason_and_something_open(provider, analyst, approver):
    add_orphan(provider)
    keys = [one.fingerprint for one in read_frozen(checked(analyst)).energy]
    with pytest.raises(NotAllowed):
        accept_listed(approver, JUNE, keys, reason="Seen")
    with pytest.raises(Refused, match="Say why"):
        accept_listed(analyst, JUNE, keys, reason=" ")
    assert accept_listed(analyst, JUNE, keys * 2, reason="Seen") == 1
    with pytest.raises(Refused, match="none of this still needs"):
        accept_listed(analyst, JUNE, keys, reason="Seen again")


def test_hours_that_arrive_after_the_freeze_need_an_answer_though_the_run_is_current(provider, analyst):
    run = checked(analyst)
    add_orphan(provider)

    assert not is_stale(run, thorough=True)
    assert why_incomplete(run) and why_incomplete(run, approved=True)
    assert [(row.is_new, row.is_open) for row in read_standing(run).rows] == [(True, True)]
    assert listed(run) == []
    assert_complete(run)


def test_hours_taken_away_after_the_freeze_need_no_answer(provider, analyst):
    add_orphan(provider)
    run = checked(analyst)
    put_meter(provider, "DOGWOOD-LOAD", at=dict.fromkeys(range(720)))

    assert why_incomplete(run) is None
    assert [row.is_gone for row in read_standing(run).rows] == [True]


DAYS = st.none() | st.dates(date(2025, 5, 29), date(2025, 7, 2))
SPANS = st.tuples(DAYS, DAYS).filter(lambda span: None in span or span[0] <= span[1])
FEEDS = st.tuples(st.sampled_from(["1", "-1", "0.5", "0.25"]), SPANS)


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    feeds=st.dictionaries(st.sampled_from(["ALDER-LOAD", "BIRCH-LOAD", "CEDAR-LOAD"]), FEEDS),
    service=SPANS,
    kind=st.sampled_from(["meter", "schedule"]),
)
def test_any_wiring_agrees_with_what_the_run_settled(provider, analyst, feeds, service, kind):
    with transaction.atomic():
        agreement = Agreement.objects.get(resource__code="CEDAR-LOAD")
        agreement.start_date, agreement.end_date = service[0] or agreement.start_date, service[1]
        save_record(analyst, agreement)
        put_series(provider, Series.objects.create(kind=kind, name="X"), 2, {7: -3, 500: 0})
        put_schedule(provider, "CEDAR-LOAD", at={700: 51})
        for resource, (multiplier, (start_date, end_date)) in feeds.items():
            add_feed(provider, resource, "X", kind, multiplier, start_date=start_date, end_date=end_date)
        run = checked(analyst)
        accept_everything(analyst, JUNE)
        assert why_incomplete(run) is None
        transaction.set_rollback(True)
