"""A document's lines say where each MWh went."""

from collections import Counter

import pytest

from billing.invoices.queries.pending import list_pending
from billing.settlement.actions.month_end import settling
from billing.settlement.models import ChunkResult, Event, Line
from billing.settlement.queries.explaining.line import explain_line
from billing.settlement.queries.lines import MOVEMENT_ITEMS
from customers.access.actors import Actor
from customers.actions.records import delete_record
from tests.billing.audit.steps import faults
from tests.billing.invoices.steps import change_provider, close_month
from tests.billing.settlement.explaining.months import put_busy_month, put_event, put_resource
from tests.factories import put_meter, put_prices

LONG_HOURS = dict.fromkeys((34, 35, 58, 59, 60), 203)
BANKED = ("Band 1, long, to the account", "BPA GI §1.a", 2, 6000)
UNCREDITED = ("Band 1, long, no credit: spill on Jun 3, 2025", "BPA GI §2.b", 3, 9000)


@pytest.fixture
def spill(provider, analyst, approver):
    """Five hours that are 3 MWh long, three of them on a spill day."""
    change_provider(analyst, approver, small_difference_cents=0)
    put_prices(provider, 40)
    put_resource(provider, "ALDER", "DAM", "bpa-gi-2002", 200, LONG_HOURS)
    return put_event(analyst, "spill", None, 48, 72)


@pytest.fixture
def as_released():
    """Stores lines as release 0.1.0 did, until it is undone."""
    split = settling.hourly_lines

    def unsplit(services, *args, **owner):
        merged = {}
        for line in split(services, *args, **owner):
            if line.settle == "no_credit":
                line.settle = services[0].card[line.item][line.direction].settle
            if line.item not in MOVEMENT_ITEMS and (first := merged.setdefault(line.key, line)) is not line:
                first.kwh, first.hour_count = first.kwh + line.kwh, first.hour_count + line.hour_count
        return list(merged.values())

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(settling, "hourly_lines", unsplit)
        patch.setattr(settling, "ChunkResult", lambda itemises_energy, **fields: ChunkResult(**fields))
        yield patch


def hourly(invoice):
    return list(invoice.lines.filter(kind="energy").values_list("description", "clause", "hour_count", "kwh"))


def test_energy_of_a_spill_day_has_its_own_line_and_is_not_said_to_be_banked(provider, analyst, approver, spill):
    invoice = close_month(analyst, approver)["ALDER"]

    assert hourly(invoice) == [BANKED, UNCREDITED]
    assert sum(account["movement_kwh"] for account in invoice.energy_accounts) == 6000
    hours = [[hour.position for hour in explain_line(line).hours] for line in Line.objects.filter(kind="energy")]
    assert hours == [[34, 35], [58, 59, 60]]
    assert faults(Actor.system(provider)) == []


def test_an_uncredited_line_names_each_event_and_leaves_out_a_charge_that_stays(provider, analyst, approver, spill):
    put_event(analyst, "intentional", "DAM", 34, 35)
    put_meter(provider, "DAM", at={58: 205, 59: 205})
    put_prices(provider, at={59: -10})

    assert hourly(close_month(analyst, approver)["ALDER"]) == [
        ("Band 1, long, to the account", "BPA GI §1.a", 1, 3000),
        (f"{UNCREDITED[0]}; intentional deviation on Jun 2, 2025", "BPA GI §2.b; BPA GI §2.c", 4, 12_000),
        ("Band 2, long", "BPA GI §1.b(ii)", 1, 2000),
        ("Band 2, long, no credit: spill on Jun 3, 2025", "BPA GI §2.b", 1, 2000),
    ]


def test_settlement_in_energy_shows_what_its_percents_and_return_energy_move(provider, analyst, approver):
    put_prices(provider, 40)
    put_resource(provider, "ALDER", "DAM", "wapa-dsw-gi2", 100, {34: 110, 36: 98}, settle_in_energy=True)
    put_event(analyst, "return_energy", "DAM", 36, 37, hourly_kwh=-2000)

    invoice = close_month(analyst, approver)["ALDER"]

    assert [(words, kwh) for words, _, _, kwh in hourly(invoice)] == [
        ("Band 1, long, settled in energy, to the account", 4000),
        ("Band 2, long, settled in energy, to the account", 6000),
        ("Band 2, long, difference at 90%, to the account", -600),
        ("Return energy taken, to the account", -2000),
    ]
    assert sum(account["movement_kwh"] for account in invoice.energy_accounts) == 7400


def test_under_every_tariff_the_lines_to_the_account_add_up_to_its_movement(provider, analyst, approver):
    put_busy_month(analyst)
    said, moved = Counter(), Counter()

    for invoice in close_month(analyst, approver).values():
        for line in invoice.lines.filter(description__endswith="to the account"):
            said[line.resource_code] += line.kwh
        for account in invoice.energy_accounts:
            moved[account["resource"]] += account["movement_kwh"]

    assert said == moved
    assert len(moved) == 7
    assert faults(Actor.system(provider)) == []


def test_a_month_issued_by_the_first_release_resettles_to_no_difference(provider, analyst, approver, as_released):
    put_busy_month(analyst)
    first = close_month(analyst, approver)
    as_released.undo()

    assert close_month(analyst, approver) == {}
    assert list_pending() == []
    assert Line.objects.filter(settle="no_credit").exclude(run=first["CEDAR"].run).exists()
    assert faults(Actor.system(provider)) == []


def test_a_correction_to_such_a_month_shows_only_what_moved(provider, analyst, approver, spill, as_released):
    put_event(analyst, "return_energy", "DAM", 100, 101, hourly_kwh=1000)
    first = close_month(analyst, approver)["ALDER"]
    as_released.undo()
    delete_record(analyst, spill)
    Event.objects.update(hourly_kwh=1500)

    lines = close_month(analyst, approver)["ALDER"].lines.filter(kind="energy")

    assert dict(lines.values_list("description", "kwh")) == {
        BANKED[0]: 9000,
        UNCREDITED[0]: -9000,
        "Band 1, short, to the account": -500,
        "Return energy given back, to the account": 500,
    }
    explained = explain_line(first.run.lines.get(item="band1", direction="long"))
    assert (explained.line.kwh, len(explained.hours), explained.holds_uncredited) == (15_000, 5, True)
    assert faults(Actor.system(provider)) == []


def test_a_difference_in_uncredited_energy_names_the_event_that_was_taken_away(provider, analyst, approver, spill):
    event = put_event(analyst, "intentional", "DAM", 34, 35)
    close_month(analyst, approver)
    delete_record(analyst, event)
    put_meter(provider, "DAM", at={100: 150})

    lines = hourly(close_month(analyst, approver)["ALDER"])

    words = f"{UNCREDITED[0]} (before: spill on Jun 3, 2025; intentional deviation on Jun 2, 2025)"
    assert (words, "BPA GI §2.b; BPA GI §2.c", None, -3000) in lines
    assert faults(Actor.system(provider)) == []
