"""What is one customer's own never passes with the resource to another."""

from datetime import date

import pytest

from billing.settlement.actions.events import delete_event, save_event
from billing.settlement.actions.returns import decide_return_energy
from billing.settlement.models import Event
from billing.settlement.queries.problems import CannotSettle
from billing.settlement.queries.staleness import is_stale
from customers.actions.checking import Way
from customers.actions.records import enter_record, save_record
from customers.errors import Refused
from customers.models import Resource
from tariffs.models import Agreement
from tests.billing.audit.steps import content, exported
from tests.billing.settlement.events.test_returns import alder, ask, returned_kwh  # noqa: F401
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_customer
from tests.stored_rows import migrate_rows

pytestmark = pytest.mark.usefixtures("alder")
STRANDED = r"belongs to Alder Electric \(ALDER\), but Birch Electric \(BIRCH\) holds DAM from Jun 2, 2025"


def hand_over(actor, day=2):
    ended, begun = Agreement.objects.filter(resource__code="DAM")
    ended.end_date, begun.start_date = date(2025, 6, day - 1), date(2025, 6, day)
    save_record(actor, ended)
    save_record(actor, begun)


def an_event(provider, kind="return_energy", start=34, stop=35):
    hours, kwh = provider.hours(JUNE), 2000 if kind == "return_energy" else None
    span = {"starts_at": hours.start_of(start), "ends_at": hours.start_of(stop)}
    return Event(
        kind=kind, resource=Resource.objects.get(code="DAM"), hourly_kwh=kwh, reason="R", authority="A", **span
    )


def test_an_approved_request_stops_the_run_once_its_hours_are_anothers(alder, analyst, signed_in):  # noqa: F811
    request = decide_return_energy(analyst, ask(alder), approve=True)
    hand_over(analyst)

    with pytest.raises(CannotSettle, match=STRANDED + ". Refuse the request"):
        settle(analyst)
    assert "It stops June 2025 from being settled" in signed_in(analyst).get("/p/cascade/admin/events/2025-06/").text

    decide_return_energy(analyst, request, approve=False, note="Sold")
    assert returned_kwh(settle(analyst)) == 0


@pytest.mark.parametrize("kind", ["return_energy", "intentional"])
def test_what_staff_entered_for_one_customer_is_not_billed_to_the_next(provider, analyst, kind):
    event = save_event(analyst, an_event(provider, kind))
    hand_over(analyst)
    event.reason = "Reworded"
    save_event(analyst, event)

    with pytest.raises(CannotSettle, match=STRANDED):
        settle(analyst)

    delete_event(analyst, event)
    assert save_event(analyst, an_event(provider, kind)).customer.code == "BIRCH"
    assert settle(analyst).state == "finished"


def test_a_directive_follows_the_resource_and_a_later_sale_stops_nothing(provider, analyst):
    save_event(analyst, an_event(provider, "directive", 100, 101))
    save_event(analyst, an_event(provider))
    hand_over(analyst, day=3)

    assert list(settle(analyst).accounts.exclude(return_kwh=0).values_list("customer__code", "return_kwh")) == [
        ("ALDER", 2000)
    ]


def test_an_event_is_neither_moved_into_nor_typed_across_anothers_hours(provider, alder, analyst):  # noqa: F811
    for event, message in (
        (ask(alder), "does not hold"),
        (save_event(analyst, an_event(provider, stop=36)), "belongs"),
    ):
        event.ends_at = provider.hours(JUNE).start_of(361)
        with pytest.raises(Refused, match=message):
            save_event(analyst, event)
    with pytest.raises(Refused, match="Enter one for each"):
        enter_record(analyst, an_event(provider, start=359, stop=361), Way.FORM)


def test_a_customers_export_has_only_its_own(provider, alder, analyst):  # noqa: F811
    ask(alder)
    hand_over(analyst)

    exports = [exported(analyst, "events", customer=make_customer(code)) for code in ("ALDER", "BIRCH")]
    assert [b"return_energy" in content(analyst, export) for export in exports] == [True, False]


def test_events_stored_without_an_owner_gain_one_and_a_wrong_run_goes_out_of_date(provider, alder, analyst):  # noqa: F811
    request = decide_return_energy(analyst, ask(alder, hourly_kwh=3000), approve=True)
    request.hourly_kwh = -9000
    save_event(analyst, request)
    entered = save_event(analyst, an_event(provider, start=400, stop=401))
    hand_over(analyst)
    Event.objects.update(customer=None, asked_starts_at=None, asked_ends_at=None, asked_hourly_kwh=None)
    wrong_run = settle(analyst)

    migrate_rows("settlement", "fill_event_customer")

    request, entered = (Event.objects.get(pk=each.pk) for each in (request, entered))
    assert (request.customer.code, entered.customer.code) == ("ALDER", "BIRCH")
    assert (request.as_asked().terms, request.is_changed_by_staff) == ((request.span, 3000), True)
    assert is_stale(wrong_run, thorough=True)
