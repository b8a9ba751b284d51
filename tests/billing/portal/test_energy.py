from datetime import timedelta

import pytest

from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import issue_run
from billing.settlement.actions.events import save_event
from billing.settlement.actions.returns import decide_return_energy
from billing.settlement.models import EnergyAccount, Event
from tests.billing.console.steps import words
from tests.billing.disputes.steps import portal_user
from tests.billing.invoices.steps import approved, close_month
from tests.billing.portal.steps import month_to_date, page_of, publish
from tests.factories import JUNE, make_agreement, put_meter, put_prices, put_schedule


@pytest.fixture
def hydro(provider):
    """A carried account, which ALDER's generator leaves 3 MWh long in June and again in July."""
    agreement = make_agreement(provider, "ALDER", "ALDER-HYDRO", "wapa-dsw-gi2", settle_in_energy=True)
    for month in (JUNE, JUNE.plus(1)):
        put_prices(provider, 40, month=month)
        put_schedule(provider, "ALDER-HYDRO", 100, month=month)
        put_meter(provider, "ALDER-HYDRO", 100, {34: 103}, month=month)
    return agreement


def balances(client):
    return [(account.balance_kwh, kwh) for account, kwh in client.get(page_of(rest="accounts/")).context["rows"]]


def test_an_account_shows_what_is_billed_and_what_is_provisional(provider, client, analyst, approver, hydro):
    close_month(analyst, approver)
    month_to_date(analyst, JUNE.plus(1))
    assert balances(client) == [(3_000, None)]
    publish(provider)
    assert balances(client) == [(3_000, 6_000)]


def test_a_held_months_movement_waits_for_its_invoice(provider, signed_in, client, analyst, approver, hydro):
    close_month(analyst, approver)
    run = approved(analyst, approver, JUNE.plus(1))
    hold = hold_invoice(analyst, run, hydro.customer, reason="Checking")
    issue_run(analyst, run)
    ledger = f"accounts/{EnergyAccount.objects.get(peak_class='on_peak').pk}/"
    assert balances(client) == [(3_000, None)]
    assert "Movement in July" not in client.get(page_of(rest=ledger)).text

    release_hold(analyst, hold)

    rows = client.get(page_of(rest=ledger)).context["page"]
    assert [(row.entry.run.month, row.balance_kwh) for row in rows] == [("2025-07", 6_000), ("2025-06", 3_000)]
    assert signed_in(portal_user(provider, "BIRCH")).get(page_of("BIRCH", ledger)).status_code == 404


def test_return_energy_is_requested_answered_and_withdrawn(provider, client, analyst, hydro):
    page, day = page_of(rest="return-energy/"), provider.local_date() + timedelta(2)
    asked = {"resource": hydro.resource_id, "first_date": day, "first_hour": "HE09", "last_hour": "HE10"}
    asked |= {"direction": "less", "hourly_kwh": "1.5"}
    assert "Enter a quantity above zero" in client.post(page, asked | {"hourly_kwh": "-1"}).text
    assert "You take 1.500 MWh an hour for 2 hours" in client.post(page, asked, follow=True).text
    assert "already recorded" in client.post(page, asked).text

    first = Event.objects.get(hourly_kwh=-1_500)
    decide_return_energy(analyst, first, approve=False, note="The path is full.")
    text = client.post(f"{page}{first.pk}/withdraw/", follow=True).text
    assert "The path is full." in text
    assert "already been refused" in text

    client.post(page, asked)
    client.post(f"{page}{Event.objects.get(status='requested').pk}/withdraw/")
    assert list(Event.objects.all()) == [first]


def test_return_energy_is_offered_only_where_an_agreement_has_it(provider, client, hydro):
    assert "Return energy" in client.get(page_of()).text
    hydro.settle_in_energy = False
    hydro.save()
    assert "Return energy" not in client.get(page_of()).text


def test_the_ledger_shows_an_approved_return_before_and_after_it_is_posted(provider, client, analyst, approver, hydro):
    close_month(analyst, approver)
    july = provider.hours(JUNE.plus(1))
    period = {"starts_at": july.start_of(34), "ends_at": july.start_of(36)}
    save_event(analyst, Event(kind="return_energy", resource=hydro.resource, hourly_kwh=-1_000, **period))
    ledger = page_of(rest=f"accounts/{EnergyAccount.objects.get(peak_class='on_peak').pk}/")

    assert "Jul 2, 2025 HE11 to HE12 Not posted yet" in words(client.get(ledger))
    close_month(analyst, approver, JUNE.plus(1))
    assert "Part of July 2025 above. −2.000" in words(client.get(ledger))
