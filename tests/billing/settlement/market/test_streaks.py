from datetime import date

import pytest

from billing.settlement.actions.streaks import confirm_streaks, waive_streaks
from billing.settlement.models import Event
from billing.settlement.queries.deviations.streaks import read_streaks
from billing.settlement.queries.staleness import is_stale
from customers.errors import Refused
from tariffs.models import Agreement
from tests.billing.api.steps import api_as
from tests.billing.console.steps import words
from tests.billing.settlement.changes.steps import add_event, change
from tests.billing.settlement.explaining.months import put_resource
from tests.billing.settlement.market.steps import ADMIN, put_streak
from tests.billing.settlement.steps import settle, totals
from tests.factories import JUNE, make_agreement, make_tariff, put_meter, put_prices
from tests.filling import OpenPage

MAY = JUNE.plus(-1)
STREAKS = f"{ADMIN}events/2025-06/streaks/"
# Each hour costs $1,432.00 in its bands and its cash-out, and $3,000.00 as an intentional deviation.
THREE_SHORT = dict.fromkeys(range(34, 37), 70)


def proposed(provider):
    return [each.hours for each in read_streaks(provider, JUNE).open]


def fingerprints(provider):
    return [each.fingerprint for each in read_streaks(provider, JUNE).streaks]


@pytest.mark.parametrize(
    ("at", "hours"),
    [
        (THREE_SHORT, [range(34, 37)]),
        (THREE_SHORT | {35: 80}, []),  # on the limit
        (THREE_SHORT | {35: 130}, []),
        (THREE_SHORT | {35: None}, []),
        (dict.fromkeys(range(24), "102.001"), [range(24)]),
        (dict.fromkeys(range(23), "102.001"), []),
    ],
)
def test_a_streak_is_enough_failing_hours_in_one_direction(provider, at, hours):
    put_streak(provider, at)

    assert proposed(provider) == hours


def test_a_streak_may_begin_in_the_month_before_once_that_has_data(provider):
    put_streak(provider, {0: 70})
    assert proposed(provider) == []

    put_streak(provider, {742: 70, 743: 70}, MAY)

    [streak] = read_streaks(provider, JUNE).open
    assert streak.hours == range(1)
    assert "2 of them in the month before" in streak.failures[0]


def test_a_streak_does_not_pass_from_one_agreement_to_the_next(provider, analyst):
    put_streak(provider, dict.fromkeys(range(46, 50), 70))
    change(analyst, Agreement.objects.get(), end_date=date(2025, 6, 2))
    make_agreement(provider, "BIRCH", "HYDRO", "bpa-gi-acs", start_date=date(2025, 6, 3))

    assert proposed(provider) == []


def test_intentional_hours_count_but_are_not_proposed(provider, analyst):
    put_streak(provider, THREE_SHORT)
    add_event(analyst, "intentional", "HYDRO", 35, 36)

    assert proposed(provider) == [range(34, 35), range(36, 37)]


def test_another_tariff_can_be_given_tests_and_its_directed_energy_is_left_out(provider, analyst):
    tests = [{"percent": 5, "floor_mw": 5, "hours": 2}]
    make_tariff(provider, "ferc-9", persistent_tests=tests, no_credit={"intentional": "9(c)"})
    put_resource(provider, "ALDER", "GEN", "ferc-9", 100, dict.fromkeys(range(10, 14), 120))
    add_event(analyst, "directive", "GEN", 12, 13, hourly_kwh=15_000)

    assert proposed(provider) == [range(10, 12)]


def test_the_work_list_shows_what_confirming_costs_and_that_is_what_is_billed(provider, analyst, signed_in):
    put_streak(provider, THREE_SHORT)
    client, before = signed_in(analyst), settle(analyst)
    assert "Cost of confirming it: $4,704.00" in words(client.get(f"{ADMIN}data/2025-06/"))
    one, two = (OpenPage(client, f"{STREAKS}decide/?confirm=all", "seen") for _ in range(2))

    one.send(note="No outage was reported.")
    two.send()

    assert (totals(before), totals(settle(analyst))) == ({"ALDER": 4296_00}, {"ALDER": 9000_00})
    assert Event.objects.get().reason.endswith("No outage was reported.")
    assert proposed(provider) == []


def test_a_cost_that_has_moved_since_the_page_was_drawn_is_not_confirmed(provider, analyst, signed_in):
    put_streak(provider, THREE_SHORT)
    page = OpenPage(signed_in(analyst), f"{STREAKS}decide/?confirm=all", "seen")
    put_prices(provider, at={25: 400})

    page.send()

    assert "have changed since you looked" in page.text and "$40,704.00" in page.text
    assert not Event.objects.exists()


def test_a_cost_is_not_guessed_while_a_price_is_missing(provider, analyst, signed_in):
    put_streak(provider, THREE_SHORT)
    put_prices(provider, at={700: None})

    assert "Not known" in words(signed_in(analyst).get(STREAKS))


def test_a_waiver_changes_no_run_and_lapses_when_its_hours_change(provider, analyst):
    put_streak(provider, THREE_SHORT | dict.fromkeys(range(100, 103), 130))
    run, both = settle(analyst), fingerprints(provider)

    assert waive_streaks(analyst, JUNE, both, reason="Forced outage") == 2
    assert (proposed(provider), is_stale(run)) == ([], False)
    with pytest.raises(Refused, match="waived already"):
        waive_streaks(analyst, JUNE, both, reason="Again")

    put_meter(provider, "HYDRO", at={35: 60})
    assert proposed(provider) == [range(34, 37)]
    with pytest.raises(Refused, match="changed since you looked"):
        confirm_streaks(analyst, JUNE, both)


def test_the_api_lists_and_decides_streaks(provider):
    put_streak(provider, THREE_SHORT)
    api, path = api_as(provider, "analyst"), "months/2025-06/streaks/"

    [streak] = api.read(path)["streaks"]

    assert (streak["cost"], streak["deviation_mwh"]) == ("4704.00", "-90.000")
    assert api.post(path, {"decision": "waive", "fingerprints": [streak["fingerprint"]]}).status_code == 400
    assert api.add(path, decision="confirm", fingerprints=[streak["fingerprint"]])["events"] == [Event.objects.get().pk]
