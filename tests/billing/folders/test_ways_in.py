"""The form, the API, a table and a month folder judge the same records in the same words."""

import csv
import io
from datetime import date
from html import unescape

import pytest
from django.db import transaction

from billing.folders.actions.month_folder.settling import settle_folder
from billing.folders.actions.tables import TABLES
from billing.folders.terminal import Stages
from billing.intake.actions.tables.importing import import_table, try_import
from billing.settlement.models import Adjustment, Event
from customers.models import Activity, Customer, Feed, Resource, ResourceChange, Series
from customers.platform.activity import snapshot
from tariffs.models import Agreement, PriceIndex, Tariff
from tests.billing.api.steps import api_as
from tests.factories import make_agreement, make_tariff
from tests.filling import OpenPage

ADMIN = "/p/cascade/admin/"
REFUSED, WARNED = "refused", "warned"
# A sound record of each kind, in a table's columns.
SOUND = {
    "customers": {"customer": "ELM", "name": "Elm"},
    "resources": {"resource": "NEW", "kind": "load"},
    "agreements": {"customer": "ALDER", "resource": "MILL", "tariff": "pge-4", "service_start": "2025-01-01"},
    "events": {
        **{"type": "directive", "resource": "GEN", "start": "2025-06-02T10:00-07:00", "end": "2025-06-02T11:00-07:00"},
        **{"mwh": "5", "authority": "RC", "note": "Fire"},
    },
    "adjustments": {"kind": "audit", "month": "2025-06", "customer": "ALDER", "amount": "9", "note": "Audit"},
}
PAGES = {
    "customers": "customers/customer/add/",
    "resources": "customers/resource/add/",
    "agreements": "tariffs/agreement/add/",
    "adjustments": "settlement/adjustment/add/",
}
LINKS = {"customer": Customer, "resource": Resource, "tariff": Tariff}


@pytest.fixture
def client(provider, analyst, signed_in):
    make_agreement(provider, resource="MILL", end_date=date(2024, 12, 31))
    make_agreement(provider, resource="GEN", tariff="pge-10")
    make_tariff(provider, "wapa-cvp-gi")
    return signed_in(analyst)


@pytest.fixture
def api(provider):
    return api_as(provider, "analyst")


def as_file(*rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: 0 for row in rows for name in row}))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def by_attribute(kind, cells):
    """The cells under the model's names, with ids for codes."""
    named = {TABLES[kind].fields[name].attribute: text for name, text in cells.items()}
    return named | {name: LINKS[name].objects.get(code=named[name]).pk for name in LINKS if named.get(name)}


def through_table(analyst, kind, cells):
    outcome = try_import(analyst, TABLES[kind], as_file(cells), f"{kind}.csv")
    return REFUSED if outcome.faults else WARNED, [each.message for each in outcome.faults or outcome.warnings]


def through_api(api, kind, cells):
    names = {"bandwidth_kw": "bandwidth_mw", "hourly_kwh": "hourly_mwh", "amount_cents": "amount"}
    body = {names.get(name, name): text for name, text in by_attribute(kind, cells).items() if text}
    response = api.post(f"{kind}/", body)
    said = response.json()
    if response.status_code == 201:
        return WARNED, [each["message"] for each in said.get("warnings", [])]
    return REFUSED, [each["message"] for each in said.get("errors", [])] or [said["detail"]]


def through_form(client, kind, cells):
    if kind == "events":
        page = OpenPage(client, f"{ADMIN}events/2025-06/add/directive/")
        period = {"first_date": cells["start"][:10], "last_date": cells["end"][:10]}
        typed = {"resource": cells["resource"], "authority": cells["authority"], "reason": cells["note"]}
        typed |= period | {"first_hour": "HE11", "last_hour": "HE11", "direction": "more", "hourly_kwh": cells["mwh"]}
    else:
        page, typed = OpenPage(client, ADMIN + PAGES[kind]), by_attribute(kind, cells)
    response = page.send(**typed)
    if response.status_code == 302:
        messages = client.get(response.url).context["messages"]
        return WARNED, [unescape(str(message)) for message in messages if message.level_tag == "warning"]
    form = response.context["form"] if kind == "events" else response.context["adminform"].form
    return REFUSED, [message for messages in form.errors.values() for message in messages]


def verdicts(client, api, analyst, kind, cells):
    found = []
    for through, who in ((through_form, client), (through_api, api), (through_table, analyst)):
        with transaction.atomic():
            found.append(through(who, kind, cells))
            transaction.set_rollback(True)
    return found


BAD, DOUBTFUL = (REFUSED,) * 3, (WARNED,) * 3
CASES = [
    ("customers", {"billing_email": "nobody"}, BAD, "Enter a valid email address."),
    ("resources", {"intermittent": "yes"}, BAD, "Only a generator can be intermittent."),
    (
        "resources",
        {"testing_start": "2025-02-01", "commercial_operation": "2025-01-01"},
        BAD,
        "This is before testing starts.",
    ),
    ("agreements", {"service_end": "2024-12-31"}, BAD, "The last day is before the first."),
    (
        "agreements",
        {"service_start": "2024-12-31"},
        BAD,
        "This overlaps the agreement for MILL of ALDER on pge-4 from Jan 1, 2015. End that one first.",
    ),
    ("agreements", {"tariff": "pge-10"}, BAD, "MILL is a load, but pge-10 is for generators."),
    (
        "agreements",
        {"bandwidth_mw": "5"},
        (REFUSED, WARNED, WARNED),
        "pge-4 does not leave this to the agreement. Clear it.",
    ),
    (
        "agreements",
        {"service_start": "2014-12-01", "service_end": "2014-12-31"},
        BAD,
        "pge-4 has no version for this day: the next starts in January 2015. "
        "Start the agreement then, or give the tariff an earlier version.",
    ),
    ("events", {"authority": ""}, (REFUSED, REFUSED, WARNED), "Say who gave the directive."),
    ("events", {"note": ""}, (REFUSED, REFUSED, WARNED), "Give a reason for the directive."),
    ("events", {"mwh": "0"}, BAD, "A quantity of zero would change nothing."),
    ("events", {"mwh": "50001"}, BAD, "The limit is ±50,000 MWh an hour."),
    ("events", {"end": "2027-06-02T11:00-07:00"}, BAD, "An event can last up to 366 days."),
    (
        "events",
        {"resource": "MILL"},
        DOUBTFUL,
        "MILL has no agreement in these hours of June 2025, so this changes nothing.",
    ),
    ("adjustments", {"amount": "0"}, BAD, "An amount of zero would bill nothing."),
    ("adjustments", {"customer": ""}, BAD, "Name a customer. Only a regulator's or host's amount can be shared."),
    (
        "adjustments",
        {"kind": "regulator", "customer": ""},
        BAD,
        "Name a customer, or a tariff whose customers share the amount.",
    ),
]


@pytest.mark.parametrize(("kind", "changes", "outcomes", "words"), CASES, ids=[case[3][:40] for case in CASES])
def test_the_form_the_api_and_a_table_say_the_same(client, api, analyst, kind, changes, outcomes, words):
    assert verdicts(client, api, analyst, kind, SOUND[kind] | changes) == [(each, [words]) for each in outcomes]


@pytest.mark.parametrize("kind", SOUND)
def test_a_sound_record_passes_every_way_in_silence(client, api, analyst, kind):
    assert verdicts(client, api, analyst, kind, SOUND[kind]) == [(WARNED, [])] * 3


def test_a_month_folder_takes_what_bills_nothing_wrong_with_the_same_words(folder):
    folder.write(
        "resources.csv", "customer,resource,kind,tariff,bandwidth_mw", "ALDER,A,load,pge-4,5", "BIRCH,B,load,pge-4,"
    )
    folder.write("events.csv", "type,resource,start,end,mwh", "directive,A,2025-06-02 10:00,2025-06-02 11:00,0")
    folder.write("adjustments.csv", "kind,customer,amount", "audit,ALDER,0")

    notes = "\n".join(settle_folder(folder.path, Stages(show=False))[1])

    for words in ("pge-4 does not leave", "Say who gave", "Give a reason", "A quantity of zero", "An amount of zero"):
        assert [case for case in CASES if case[3].startswith(words) and case[3] in notes], words


AWKWARD = {
    "customers": [
        {"customer": "ELM", "name": "Elm\nPower", "address": "\n".join(["x"] * 250)},
        {"customer": "=É  <b>", "name": "'quoted'", "billing_email": "AP@Elm.example"},
    ],
    "resources": [{"resource": "W", "name": "Two\nlines", "kind": "generator", "capacity_mw": "0.001"}],
    "agreements": [
        SOUND["agreements"] | {"bandwidth_mw": "5", "bandwidth_percent": "0"},
        SOUND["agreements"] | {"resource": "W", "tariff": "pge-10", "pass_through_only": "1", "settle_in_energy": "1"},
    ],
    "events": [
        {"type": "directive", "resource": "GEN", "start": "2025-11-02T01:20:30-08:00", "end": "2025-11-02T01:40-08:00"},
        SOUND["events"] | {"mwh": "-0.001", "authority": "RC\nWest", "note": "\n".join(["x"] * 1000)},
        SOUND["events"] | {"type": "intentional", "mwh": "", "note": ""},
        SOUND["events"] | {"type": "constraint", "resource": "", "mwh": "", "note": ""},
        SOUND["events"] | {"type": "return_energy", "end": "2026-03-08T03:00-07:00"},
    ],
    "adjustments": [SOUND["adjustments"] | {"tariff": "pge-4", "note": "Two\nlines", "instalments": "120"}],
}


def test_whatever_a_table_or_the_api_stores_is_saved_unchanged_by_its_form(client, api, analyst):
    for kind, rows in AWKWARD.items():
        import_table(analyst, TABLES[kind], as_file(*rows), f"{kind}.csv")
    wind = Resource.objects.get(code="W").pk
    api.add("customers/", code="elm", name="A\r\ntwin", address="1 Road\r\nTown\rState\n\nUS")
    api.add("resources/", code="gen", kind="load")
    api.add("indexes/", code="MID-C", name="Two\nlines")
    api.add("feeds/", resource=wind, series=api.add("series/", kind="meter", name="w")["id"], multiplier="-0.000001")
    flags = dict.fromkeys(("intermittent", "serves_load_outside", "dynamically_scheduled", "third_party_service"), True)
    api.add("resource-changes/", resource=wind, start_date="2025-06-01", technology="", capacity_mw=None, **flags)
    # As release 0.1.0 allowed, its agreement and its dated change no longer fit it.
    Resource.objects.filter(pk=wind).update(kind="load")

    def state():
        models = (Customer, Resource, ResourceChange, Feed, Series, PriceIndex, Agreement, Event, Adjustment)
        return [snapshot(record) for model in models for record in model.objects.all()], Activity.objects.count()

    before = state()
    paths = [f"events/{event.pk}/" for event in Event.objects.all()]
    for rows in (
        Customer.objects,
        Resource.objects,
        Series.objects.exclude(kind="price"),
        PriceIndex.objects,
        Agreement.objects,
        Adjustment.objects,
    ):
        paths += [f"{row._meta.app_label}/{row._meta.model_name}/{row.pk}/change/" for row in rows.all()]
    for path in paths:
        page = OpenPage(client, ADMIN + path)
        # As a browser does, drop line breaks from one-line fields.
        lines = {name: "".join(page[name].splitlines()) for name in page.values.keys() & {"name", "authority", "note"}}
        assert page.send(**lines).status_code == 302, (path, page.text)
        assert state() == before, path


def test_an_imported_record_with_a_warning_can_be_edited_and_is_warned_of_again(client, analyst):
    for kind, changes in (("agreements", {"bandwidth_mw": "5"}), ("events", {"authority": "", "note": ""})):
        assert import_table(analyst, TABLES[kind], as_file(SOUND[kind] | changes), f"{kind}.csv").warnings
    agreement, event = Agreement.objects.get(bandwidth_kw=5000), Event.objects.get()

    page = OpenPage(client, f"{ADMIN}tariffs/agreement/{agreement.pk}/change/")
    said = page.messages_after(page.send(end_date="2025-08-15"))
    assert "Bandwidth (MW): pge-4 does not leave this to the agreement. Clear it." in said
    page = OpenPage(client, f"{ADMIN}events/{event.pk}/")
    assert "Authority: Say who gave the directive." in page.messages_after(page.send(hourly_kwh="6"))

    assert Agreement.objects.get(bandwidth_kw=5000).end_date == date(2025, 8, 15)
    assert Event.objects.get().hourly_kwh == 6000
