"""British Columbia stopped changing its clocks in 2026. Under the rules from before, its November had 721 hours."""

import io
import zoneinfo
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from billing.audit.queries.verifying.checks import verify_records
from billing.intake.actions.uploads.unattended import import_file
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.actions import clocks
from customers.errors import Refused
from customers.models import MonthClock
from customers.models.providers import forget_kept_clocks
from customers.values.months import Month, hours_in, month_hours
from customers.values.zones import keep_clocks
from tests.billing.folders.steps import make_bundle, replay
from tests.billing.invoices.steps import amounts, close_month, noon
from tests.billing.settlement.steps import settle, totals
from tests.factories import make_member, make_provider, put_meter, put_simple_month

VANCOUVER = "America/Vancouver"
NOVEMBER, DECEMBER = Month("2026-11"), Month("2026-12")
# Its earlier rules were those of Los Angeles.
EARLIER = ZoneInfo("America/Los_Angeles")
CENTS = {"ALDER": 133000, "BIRCH": -9750, "CEDAR": -3250}


@pytest.fixture
def upgraded(db, monkeypatch):
    """Makes a provider whose November was stored under the earlier rules, which have since been replaced."""

    def upgrade(*, had_clocks=True):
        provider = make_provider(timezone=EARLIER.key)
        with monkeypatch.context() as patch, provider_scope(provider):
            if not had_clocks:
                patch.setattr("customers.actions.hourly.note_clock", lambda month: None)
            put_simple_month(provider, NOVEMBER)
        provider.timezone = VANCOUVER
        provider.save()
        forget_kept_clocks()
        with provider_scope(provider):
            return provider, *(Actor.of(make_member(provider, role), "admin") for role in ("analyst", "approver"))

    yield upgrade
    forget_kept_clocks()


def find_faults(actor):
    verify_records(actor, on_fault=(faults := []).append)
    return faults


def test_the_installed_rules_count_and_not_the_systems():
    assert (zoneinfo.TZPATH, month_hours(NOVEMBER, VANCOUVER).count) == ((), 720)


@pytest.mark.parametrize(("today", "earlier"), [(VANCOUVER, EARLIER.key), (EARLIER.key, VANCOUVER)])
@pytest.mark.parametrize(
    "kept", [["2026-11"], ["2026-12"], ["2026-11", "2026-12"], ["2026-11", "2027-01"], ["2027-03"]]
)
def test_kept_months_keep_every_hour_and_the_others_leave_no_gap(today, earlier, kept):
    zone = keep_clocks(today, [month_hours(month, earlier).clock for month in kept])

    months = [hours_in(zone, month) for month in Month("2026-09").through(Month("2027-06"))]

    assert [each.ends_at for each in months[:-1]] == [each.starts_at for each in months[1:]]
    assert all(hours_in(zone, month).stamps == month_hours(month, earlier).stamps for month in kept)
    assert all(each.stamps == month_hours(each.month, today).stamps for each in (months[0], months[-1]))
    assert all({Month.of(each.local(at)) for at in (0, each.count - 1)} == {each.month} for each in months)


def test_a_month_keeps_its_clock_through_a_correction_a_bundle_and_verify(
    upgraded, tmp_path, signed_in, tasks_run_at_once
):
    provider, analyst, approver = upgraded()
    with provider_scope(provider):
        assert "November 2026 is counted on an older clock" in signed_in(analyst).get("/p/cascade/admin/").text
        assert amounts(close_month(analyst, approver, NOVEMBER, now=noon("2026-12-05"))) == CENTS
        # The last hour, which today's rules put in December: 1 MWh short at $40.
        correction = b"resource,hour_start,actual_mwh\nBIRCH-LOAD,2026-12-01T00:00-07:00,151\n"
        import_file(analyst, io.BytesIO(correction), "correction.csv")
        run = settle(analyst, NOVEMBER)

        assert totals(run) == CENTS | {"BIRCH": -5750}
        assert "it has 721 hours where today's rules give 720" in run.warnings[0]["message"]
        assert provider.hours(DECEMBER).starts_at == datetime(2026, 12, 1, 8, tzinfo=UTC)
        assert provider.hours(DECEMBER).count == 743
        assert find_faults(analyst) == []
        assert replay(make_bundle(analyst, run, tmp_path / "bundle.zip")) == []
    assert month_hours(NOVEMBER, VANCOUVER).count == 720


def test_hours_from_before_clocks_were_stored_get_the_systems_rules_or_are_named(upgraded, monkeypatch):
    provider, analyst, _ = upgraded(had_clocks=False)
    monkeypatch.setattr(clocks, "_system_zones", lambda name: [])
    clocks.note_earlier_clocks("default")
    with provider_scope(provider):
        assert "was stored with 721 hours, but has 720" in find_faults(analyst)[0]
        for step in (lambda: put_meter(provider, "BIRCH-LOAD", 1, month=NOVEMBER), lambda: settle(analyst, NOVEMBER)):
            with pytest.raises(Refused, match="was stored with 721 hours"):
                step()

    monkeypatch.setattr(clocks, "_system_zones", lambda name: [EARLIER])
    clocks.note_earlier_clocks("default")
    with provider_scope(provider):
        assert list(MonthClock.objects.values_list("month", "hour_count")) == [(NOVEMBER, 721)]
        assert (find_faults(analyst), totals(settle(analyst, NOVEMBER))) == ([], CENTS)
