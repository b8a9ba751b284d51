from datetime import UTC, date, datetime

import pytest
from django.utils import timezone

from billing.settlement.actions.issued_runs import record_issue
from billing.settlement.actions.spills import change_spill_days
from billing.settlement.models import Event
from billing.settlement.queries.events.listing import spill_days
from billing.settlement.queries.staleness import is_stale
from customers.models import Activity, Resource
from customers.values.months import Month
from customers.web.forms import fields
from tests.billing.settlement.explaining.months import put_event, put_resource
from tests.billing.settlement.steps import settle, totals
from tests.factories import JUNE, make_agreement, put_prices, put_simple_month
from tests.filling import OpenPage

EVENTS = "/p/cascade/admin/events/"
DIRECTIVE = {
    "resource": "GEN",
    "first_date": "2025-06-02",
    "first_hour": "HE11",
    "last_hour": "HE11",
    "direction": "less",
    "hourly_kwh": "20",
    "authority": "RC West",
    "reason": "Path overload",
}


@pytest.fixture
def client(provider, analyst, signed_in):
    make_agreement(provider, "ALDER", "GEN", "pge-10")
    return signed_in(analyst)


def add(client, kind="directive", **changes):
    return client.post(f"{EVENTS}2025-06/add/{kind}/", DIRECTIVE | changes, follow=True)


def test_a_directive_entered_as_hours_ending_is_settled(provider, analyst, signed_in):
    put_prices(provider, 40)
    put_resource(provider, "ALDER", "GEN", "pge-10", 100, {34: 70})
    before = settle(analyst)

    page = add(signed_in(analyst)).text

    assert "Deliver up to 20.000 MWh less each hour" in page
    assert "Schedule 10 (f)" in page
    assert is_stale(before)
    assert totals(settle(analyst)) == {"ALDER": 122_000}
    assert Activity.objects.filter(action="event.add").count() == 1


@pytest.mark.parametrize(
    ("day", "first", "last", "utc_hours", "shown"),
    [
        ("2025-11-02", "HE02", "HE02", (8, 9), "Nov 2, 2025 HE02<"),
        ("2025-11-02", "HE02*", "HE02*", (9, 10), "Nov 2, 2025 HE02*<"),
        ("2025-11-02", "HE02", "HE03", (8, 11), "3 hours"),
        ("2025-03-09", "HE02", "HE04", (9, 11), "2 hours"),
    ],
)
def test_hours_are_right_when_the_clocks_change(client, day, first, last, utc_hours, shown):
    page = add(client, first_date=day, first_hour=first, last_hour=last).text

    event = Event.objects.get()
    assert (event.starts_at.astimezone(UTC).hour, event.ends_at.astimezone(UTC).hour) == utc_hours
    assert shown in page
    assert client.get(f"{EVENTS}{event.pk}/").context["form"]["last_hour"].value() == last


@pytest.mark.parametrize(
    ("changes", "field", "message"),
    [
        ({"first_date": "2025-03-09", "first_hour": "HE03"}, "first_hour", "clocks go forward"),
        ({"last_hour": "HE02*"}, "last_hour", "only on the day that clocks go back"),
        ({"last_hour": "HE10"}, "last_hour", "before the first"),
        ({"last_date": "2025-06-01"}, "last_date", "before the first"),
        ({"last_date": "2052-06-02"}, "last_date", "up to 366 days"),
        ({"first_date": "9999-01-01"}, "first_date", "between 1971 and 2198"),
        ({"resource": "NOBODY"}, "resource", "No resource has the code"),
        ({"resource": "G\0"}, "resource", "Null characters"),
        ({"hourly_kwh": "-20"}, "hourly_kwh", "above zero"),
        ({"hourly_kwh": "50001"}, "hourly_kwh", "The limit is"),
        ({"direction": "whole"}, "hourly_kwh", "Leave this blank"),
        ({"authority": ""}, "authority", "Say who gave the directive"),
    ],
)
def test_a_wrong_entry_is_named_beside_its_field_and_nothing_typed_is_lost(client, changes, field, message):
    response = add(client, **changes)

    assert message in response.context["form"].errors[field][0]
    assert "Path overload" in response.text
    assert not Event.objects.exists()


def test_a_double_click_does_not_double_a_quantity(client):
    add(client)

    assert "already recorded" in add(client).text
    assert Event.objects.count() == 1


@pytest.mark.parametrize(
    ("kind", "changes", "warning"),
    [
        ("intentional", {}, "pge-10 has no clause for intentional deviations, so this changes nothing."),
        ("constraint", {}, "No tariff in use in June 2025 has a clause for operating constraints"),
        ("directive", {"first_date": "2010-01-01"}, "GEN has no agreement in these hours of January 2010"),
        ("return_energy", {"resource": "dsw", "status": "approved"}, "only under an agreement settled in energy"),
    ],
)
def test_an_event_that_changes_nothing_says_so_when_saved_and_in_the_list(provider, client, kind, changes, warning):
    if kind == "return_energy":
        make_agreement(provider, "BIRCH", "DSW", "wapa-dsw-gi2")

    assert add(client, kind, **changes).text.count(warning) == 2


def test_an_event_in_an_issued_month_says_so(provider, analyst, signed_in):
    put_simple_month(provider)
    record_issue(analyst, settle(analyst), now=timezone.now())

    [_, _, warning] = add(signed_in(analyst), resource="ALDER-LOAD").context["messages"]
    assert str(warning) == "June 2025 has been issued: a change reaches invoices only if it is resettled."


def test_changing_the_reason_keeps_an_imported_events_minutes(analyst, client):
    event = put_event(analyst, "directive", "GEN", 34, 35)
    Event.objects.update(starts_at=datetime(2025, 6, 2, 17, 20, tzinfo=UTC))

    client.post(f"{EVENTS}{event.pk}/", DIRECTIVE | {"last_date": "2025-06-02", "reason": "Corrected"})

    event.refresh_from_db()
    assert (event.reason, event.hourly_kwh, event.starts_at.minute) == ("Corrected", -20_000, 20)


def test_someone_who_saves_a_reason_is_told_of_anothers_change_to_the_quantity_and_keeps_it(analyst, client):
    add(client)
    first, second = (OpenPage(client, f"{EVENTS}{Event.objects.get().pk}/") for _ in range(2))

    assert first.send(hourly_kwh="35").status_code == 302
    assert second.send(reason="Corrected").status_code == 200
    assert "MWh each hour was 20 and is now 35." in second.text
    assert f"changed by {analyst.user}" in second.text

    assert second.send().status_code == 302
    assert Event.objects.values_list("hourly_kwh", "reason").get() == (-35_000, "Corrected")


def test_a_request_that_changed_after_its_page_was_opened_is_not_approved(client):
    add(client, "return_energy", status="requested")
    page = OpenPage(client, f"{EVENTS}{Event.objects.get().pk}/decide/")
    OpenPage(client, f"{EVENTS}{Event.objects.get().pk}/").send(hourly_kwh="900")

    assert page.send(decision="approve").status_code == 200
    assert "MWh each hour was -20 and is now -900." in page.text
    assert Event.objects.get().status == "requested"


def test_an_event_is_deleted_only_by_confirming(analyst, client):
    address = f"{EVENTS}{put_event(analyst, 'directive', 'GEN', 34, 35).pk}/delete/"

    assert "Jun 2, 2025 HE11" in client.get(address).text
    assert "Deleted directive for GEN" in client.post(address, {"reason": "Wrong unit"}, follow=True).text
    assert Activity.objects.get(action="event.delete").reason == "Wrong unit"
    assert not Event.objects.exists()


def test_a_stale_calendar_keeps_the_days_that_someone_else_marked(provider, analyst, client):
    change_spill_days(analyst, add=[date(2025, 6, 1), date(2025, 6, 9)])

    for _ in range(2):
        client.post(f"{EVENTS}2025-06/spill-days/", {"shown": ["2025-06-01"], "days": ["2025-06-03"]})

    assert spill_days(provider, JUNE) == {date(2025, 6, 3), date(2025, 6, 9)}
    assert Event.objects.count() == 2
    assert "Choose days in June" in client.post(f"{EVENTS}2025-06/spill-days/", {"days": "x"}, follow=True).text


def test_taking_a_day_from_a_long_spill_keeps_the_rest(provider, analyst):
    put_event(analyst, "spill", None, -5, 80)

    change_spill_days(analyst, remove=[date(2025, 6, 2), date(2025, 6, 4)])

    assert spill_days(provider, JUNE) == {date(2025, 6, 1), date(2025, 6, 3)}
    assert spill_days(provider, Month("2025-05")) == {date(2025, 5, 31)}


def test_an_auditor_reads_events_and_changes_none(analyst, auditor, client, signed_in):
    event, reader = put_event(analyst, "directive", "GEN", 34, 35), signed_in(auditor)

    page = reader.get(f"{EVENTS}2025-06/").text
    assert "Jun 2, 2025 HE11" in page
    assert "Add a directive" not in page
    for path in ("2025-06/add/directive/", "2025-06/spill-days/", f"{event.pk}/", f"{event.pk}/delete/"):
        assert reader.post(EVENTS + path, DIRECTIVE).status_code == 403


@pytest.mark.parametrize("path", ["?month=x", "1970-01/", "2199-12/", "2025-06/?kind=%FF&q=%FF&page=-9", "requests/"])
def test_odd_addresses_still_give_a_page(client, path):
    assert client.get(EVENTS + path, follow=True).status_code == 200


def test_an_event_is_one_hour_unless_a_last_is_chosen(client):
    page = OpenPage(client, f"{EVENTS}2025-06/add/directive/")
    typed = {name: DIRECTIVE[name] for name in ("resource", "first_date", "authority", "reason")}

    page.send(**typed, first_hour="HE10", last_date="2025-06-03")
    assert "Choose the last hour of the last day." in page.text
    page.send(last_date="")

    event = Event.objects.get()
    assert (event.starts_at, event.ends_at) == tuple(datetime(2025, 6, 2, hour, tzinfo=UTC) for hour in (16, 17))


def test_an_overlapping_directive_is_asked_about_and_stays_marked(client):
    add(client, last_hour="HE12")

    asked = add(client, first_hour="HE12", last_hour="HE13", hourly_kwh="5")
    assert "overlaps another, of Jun 2, 2025 HE11 to HE12: deliver up to 20.000 MWh less each hour" in asked.text
    assert Event.objects.count() == 1

    token = asked.context["form"].fields["is_right"].widget.attrs["value"]
    add(client, first_hour="HE12", last_hour="HE13", hourly_kwh="5", is_right=token)
    assert client.get(f"{EVENTS}2025-06/").text.count("their quantities add up") == 2
    add(client, first_hour="HE14", last_hour="HE14")
    assert Event.objects.count() == 3


def test_a_resource_is_chosen_by_name_or_typed_where_there_are_many(client, monkeypatch):
    Resource.objects.update(name="Elk Falls")
    assert '<option value="GEN">Elk Falls (GEN)</option>' in client.get(f"{EVENTS}2025-06/add/directive/").text

    monkeypatch.setattr(fields, "MAX_LISTED", 0)
    assert "Its name or code" in client.get(f"{EVENTS}2025-06/add/directive/").text
    add(client, resource="elk falls")
    assert Event.objects.get().resource.code == "GEN"


def test_before_the_first_issue_events_open_on_the_month_that_has_data(client, provider):
    put_simple_month(provider)
    assert client.get(EVENTS).url == f"{EVENTS}2025-06/"
