from datetime import date

import pytest

from billing.console.queries.months.fixes import find_fixes
from billing.intake.actions.tags.points import map_point, mark_point, unmap_point
from billing.intake.actions.tags.storing import revert_tags
from billing.settlement.models import Event
from billing.settlement.queries.completeness import list_warnings, read_standing, why_incomplete
from billing.settlement.queries.freezing import freeze
from billing.settlement.queries.problems import CannotSettle
from billing.settlement.queries.staleness import is_stale, what_changed
from billing.settlement.queries.tags import list_run_hour_tags, list_run_tags
from tests.billing.intake.tags.steps import block, june, put_tags, resource, scheduled
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_agreement, put_meter, put_prices, put_simple_month

SALE = block("SALE", "W1", "MIDC", "06-01 00:00", "07-01 00:00", 50)
# A third of a kWh each, in the first hour of the 2nd and of the 20th.
THIRDS = [
    block(f"{kind}{day}", "W1", "MIDC", f"06-{day} 00:00", f"06-{day} 00:20", "3.001", type=kind)
    for day in ("02", "20")
    for kind in ("normal", "return")
]


@pytest.fixture
def wind(provider, analyst):
    """BIRCH's under a tariff that takes return energy until the 10th, and then CEDAR's under one that does not."""
    put_prices(provider, 40)
    wind = make_agreement(provider, "BIRCH", "WIND", "bpa-gi-2002", end_date=june(10)).resource
    make_agreement(provider, "CEDAR", "WIND", "pge-10", start_date=june(11))
    put_meter(provider, wind, 50)
    map_point(analyst, "W1", wind)
    return wind


def settled(run, customer, position):
    service = run.services.get(customer__code=customer)
    return [
        int(service.hours[name][position]) if name in service.hours else 0 for name in ("scheduled_kwh", "return_kwh")
    ]


def frozen(run, customer):
    [held] = [
        one.resources[0] for chunk in run.chunks.all() for one in chunk.manifest.customers if one.code == customer
    ]
    return held


def test_return_tags_are_rounded_apart_or_with_the_schedule_as_the_agreement_has_it(provider, analyst, wind):
    put_tags(analyst, [SALE, *THIRDS])
    hours = provider.hours(JUNE)
    span = {"starts_at": hours.start_of(24), "ends_at": hours.start_of(25)}
    Event.objects.create(kind="return_energy", resource=wind, hourly_kwh=500, status="approved", **span)
    run = settle(analyst)
    assert settled(run, "BIRCH", 24) == [51_000, 1_500]
    assert settled(run, "CEDAR", 456) == [52_001, 0]
    assert scheduled(provider, "WIND", [24, 456]) == [51.0, 52.001]
    assert not read_standing(run).rows


def test_hours_that_no_tag_file_covers_stop_the_month(analyst, wind):
    put_tags(analyst, [SALE], last=june(29))
    with pytest.raises(CannotSettle) as refusal:
        settle(analyst)
    [fix] = find_fixes(refusal.value.problems, JUNE)
    assert str(fix.problem) == "WIND: no tag file covers all its points in Jun 30, 2025 HE01 to HE24 (24 hours)."
    assert fix.label == "Upload tags"


def test_a_run_keeps_the_tags_that_it_saw_and_each_customer_its_own(analyst, wind):
    put_tags(analyst, [SALE, *THIRDS])
    run = settle(analyst)
    put_tags(analyst, [SALE._replace(code="RENAMED"), *THIRDS])
    assert not is_stale(run)
    unmap_point(analyst, "W1")
    birch = frozen(run, "BIRCH")
    assert [one.tag.code for one in list_run_hour_tags(run.manifest, birch, 24)] == ["SALE", "normal02", "return02"]
    assert list_run_hour_tags(run.manifest, birch, 456) == []
    totals = [(one.tag.code, one.kwh) for one in list_run_tags(run.manifest, birch)]
    assert totals == [("SALE", 12_000_000), ("normal02", 1_000), ("return02", 1_000)]


@pytest.mark.parametrize(
    ("kind", "told"),
    [
        ("", "Schedule of WIND from its tags: Jun 2, 2025 HE01 went from 50.000 MWh to 53.000 MWh, by Analyst"),
        ("return", "Return tags of WIND: Jun 2, 2025 HE01 went from 0.000 MWh to 3.000 MWh, by Analyst"),
    ],
)
def test_a_new_tag_makes_a_run_stale_until_it_is_taken_back(analyst, wind, kind, told):
    put_tags(analyst, [SALE])
    run = settle(analyst)
    source = put_tags(analyst, [SALE, block("T", "W1", "MIDC", "06-02 00:00", "06-02 01:00", 3, type=kind)]).source
    [change] = what_changed(run)
    assert change.startswith(told)
    revert_tags(analyst, source, reason="Not ours")
    assert not is_stale(run)


def test_a_fraction_that_rounds_with_return_tags_makes_a_run_stale(analyst, wind):
    put_tags(analyst, [SALE, *THIRDS])
    run = settle(analyst)
    put_tags(analyst, [SALE, *THIRDS[:2], THIRDS[2]._replace(mw=3), THIRDS[3]])
    assert is_stale(run)


def test_a_move_to_tags_leaves_the_inputs_of_earlier_months_as_they_were(provider, analyst):
    put_simple_month(provider)
    digest = freeze(provider, JUNE).digest
    map_point(analyst, "L1", resource("ALDER-LOAD"))
    put_tags(analyst, [block("T", "MIDC", "L1", "06-01 00:00", "07-02 00:00", 5)], last=date(2025, 7, 31))
    assert freeze(provider, JUNE).digest == digest


def test_the_approver_is_told_of_an_unmapped_point_until_it_is_marked(analyst, approver, wind, signed_in):
    put_tags(analyst, [SALE])
    run = settle(analyst)
    assert list_warnings(run) == ["Tags count at points that no resource has: MIDC (36,000.000 MWh)."]
    assert why_incomplete(run) is None
    address = f"/p/cascade/admin/months/runs/{run.pk}/"
    assert "MIDC (36,000.000 MWh)" in signed_in(approver).get(address).text
    mark_point(analyst, "MIDC")
    assert "MIDC" not in signed_in(approver).get(address).text
    assert not is_stale(run)
