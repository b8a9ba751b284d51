from datetime import date

import pytest
from django.utils import timezone

from billing.settlement.actions.events import delete_event, save_event
from billing.settlement.actions.issued_runs import record_issue
from billing.settlement.actions.returns import decide_return_energy, request_return_energy, withdraw_return_request
from billing.settlement.models import Event
from customers.access.actors import Actor
from customers.errors import NotAllowed, Refused
from customers.models import Resource
from tariffs.models import Agreement
from tests.billing.settlement.explaining.months import put_resource
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_agreement, make_customer, make_member, put_prices, run_jobs
from tests.filling import OpenPage


@pytest.fixture
def alder(provider):
    put_prices(provider, 40)
    put_resource(provider, "ALDER", "DAM", "bpa-gi-2002", 100, {34: 102}, end_date=date(2025, 6, 15))
    make_agreement(provider, "BIRCH", "DAM", "bpa-gi-2002", start_date=date(2025, 6, 16))
    return Actor.of(make_member(provider, customers=[make_customer()]), "portal")


def ask(actor, start=34, stop=35, customer="ALDER", resource="DAM", hourly_kwh=2000):
    hours = actor.provider.hours(JUNE)
    return request_return_energy(
        actor,
        customer=make_customer(customer),
        resource=Resource.objects.get(code=resource),
        starts_at=hours.start_of(start),
        ends_at=hours.start_of(stop),
        hourly_kwh=hourly_kwh,
    )


def returned_kwh(run):
    return sum(account.return_kwh for account in run.accounts.all())


def test_a_request_settles_only_once_staff_approve_it(alder, analyst, signed_in):
    request, client = ask(alder), signed_in(analyst)
    assert returned_kwh(settle(analyst)) == 0
    assert "Requested for Alder Electric" in client.get("/p/cascade/admin/events/requests/").text

    for _ in range(2):
        decision = {"seen_status": "requested", "decision": "approve"}
        assert client.post(f"/p/cascade/admin/events/{request.pk}/decide/", decision).status_code == 302

    assert returned_kwh(settle(analyst)) == 2000


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"start": 359, "stop": 361}, "does not hold"),
        ({"start": 400, "stop": 401}, "does not hold"),
        ({"stop": 34}, "after the start"),
        ({"hourly_kwh": 0}, "zero"),
        ({"hourly_kwh": 10**9}, "limit"),
        ({"resource": "LOAD"}, "pge-4 has no clause for return energy"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(provider, alder, asked, message):
    make_agreement(provider, "ALDER", "LOAD")

    with pytest.raises(Refused, match=message):
        ask(alder, **asked)
    assert not Event.objects.exists()


def test_only_the_customers_own_users_can_ask_and_they_cannot_decide(alder, analyst):
    for attempt in (
        lambda: ask(alder, 400, 401, customer="BIRCH"),
        lambda: ask(analyst),
        lambda: decide_return_energy(alder, ask(alder), approve=True),
    ):
        with pytest.raises(NotAllowed):
            attempt()


def test_nothing_can_be_requested_in_an_invoiced_month(alder, analyst):
    record_issue(analyst, settle(analyst), now=timezone.now())

    with pytest.raises(Refused, match="has been invoiced"):
        ask(alder)


def test_a_refusal_needs_a_note_and_survives_stale_pages(alder, analyst):
    request = ask(alder)
    with pytest.raises(Refused, match="Say why"):
        decide_return_energy(analyst, request, approve=False)
    decide_return_energy(analyst, request, approve=False, note="No room")

    with pytest.raises(Refused, match="since you opened it"):
        decide_return_energy(analyst, request, approve=True)
    with pytest.raises(Refused, match="already been refused"):
        withdraw_return_request(alder, request)
    with pytest.raises(Refused, match="is kept"):
        delete_event(analyst, request)
    assert (save_event(analyst, request).status, Event.objects.get().decision_note) == ("refused", "No room")


def test_a_request_is_not_approved_after_its_hours_are_sold(alder, analyst):
    request = ask(alder)
    Agreement.objects.filter(customer__code="ALDER").update(end_date=date(2025, 6, 1))

    with pytest.raises(Refused, match="does not hold"):
        decide_return_energy(analyst, request, approve=True)
    withdraw_return_request(alder, request)
    assert not Event.objects.exists()


def mailed(mailoutbox):
    run_jobs()
    sent = [(mail.to[0].partition("@")[0], mail.subject.rpartition(" ")[2]) for mail in mailoutbox]
    mailoutbox.clear()
    return sorted(sent)


def test_a_request_that_staff_change_is_shown_as_changed(alder, analyst, signed_in, mailoutbox):
    request, client = ask(alder, hourly_kwh=3000), signed_in(analyst)
    OpenPage(client, f"/p/cascade/admin/events/{request.pk}/").send(direction="less", hourly_kwh="9")
    deciding = OpenPage(client, f"/p/cascade/admin/events/{request.pk}/decide/")
    deciding.send(decision="approve")
    run_jobs()

    asked = "asked to give back 3.000 MWh an hour for 1 hour, Jun 2, 2025 HE11."
    portal = signed_in(alder).get(f"/p/cascade/portal/customers/{request.requested_for_id}/return-energy/").text
    assert all(words in portal for words in ("You take 9.000 MWh", f"You {asked}", "Approved as changed"))
    assert f"The customer {asked}" in signed_in(analyst).get("/p/cascade/admin/events/2025-06/").text
    assert f"{asked}\nCascade Power has changed that to: take 9.000 MWh" in mailoutbox[-1].body


def test_each_side_is_mailed_at_each_step(provider, alder, analyst, mailoutbox):
    colleague = make_member(provider, "analyst", email="colleague@cascade.example").user.email.partition("@")[0]

    def told(step, *others):
        return sorted((name, step) for name in ("alder", "ap", colleague, *others))

    request = ask(alder)
    assert mailed(mailoutbox) == told("received", "analyst")
    save_event(analyst, request)
    assert mailed(mailoutbox) == []
    request.hourly_kwh = 1000
    save_event(analyst, request)
    assert mailed(mailoutbox) == told("changed")
    for _ in range(2):
        request = decide_return_energy(analyst, request, approve=True)
    assert mailed(mailoutbox) == told("approved")
    decide_return_energy(analyst, request, approve=False, note="No room")
    assert mailed(mailoutbox) == told("refused")
    withdraw_return_request(alder, ask(alder))
    assert mailed(mailoutbox) == sorted(told("received", "analyst") + told("withdrawn", "analyst"))


def test_deciding_shows_the_balance_and_the_capacity(provider, alder, analyst, signed_in):
    Resource.objects.filter(code="DAM").update(capacity_kw=8000)
    decide_return_energy(analyst, ask(alder, hourly_kwh=-500), approve=True)
    page = f"/p/cascade/admin/events/{ask(alder, hourly_kwh=-9000).pk}/decide/"
    assert "Not settled yet" in signed_in(analyst).get(page).text
    settle(analyst)

    response = signed_in(analyst).get(page)

    [account] = response.context["outlook"].accounts
    assert (account.peak_class, account.banked_kwh, account.others_kwh) == ("on_peak", 2000, -500)
    assert account.after_kwh == -7500
    assert "past zero" in response.text
    assert "9.500 MWh in an hour is more than the resource&#x27;s capacity of 8.000 MW" in response.text
