"""Customers and resources, and through them what every model admin inherits."""

import pytest
from django.contrib.admin.models import LogEntry

from customers.access.tenancy import provider_scope
from customers.actions.resources import save_resource
from customers.errors import Refused
from customers.models import Activity, Customer, Resource, ResourceChange, Series
from tests.factories import make_agreement, make_customer, make_index, make_member, make_provider

CUSTOMERS = "/p/cascade/admin/customers/customer/"
RESOURCES = "/p/cascade/admin/customers/resource/"
AUTOCOMPLETE = "/p/cascade/admin/autocomplete/?app_label=customers&model_name=feed&field_name=series"


@pytest.fixture
def farm(analyst):
    return save_resource(analyst, Resource(code="FARM", kind="generator", capacity_kw=1_250_500))


@pytest.fixture
def foreign_meter(provider):
    with provider_scope(make_provider("other")):
        make_customer("FOREIGN")
        return Series.objects.create(kind="meter", name="FOREIGN")


def resource_form(*, feeds=(), changes=(), **fields):
    data = {"code": "FARM", "kind": "generator", **fields}
    for prefix, rows in (("feeds", feeds), ("changes", changes)):
        data |= {f"{prefix}-TOTAL_FORMS": len(rows), f"{prefix}-INITIAL_FORMS": 0}
        data |= {f"{prefix}-{n}-{name}": value for n, row in enumerate(rows) for name, value in row.items()}
    return data


def row_errors(response, inline):
    return response.context["inline_admin_formsets"][inline].formset.errors


def test_adding_a_customer_is_logged_in_the_providers_log_alone(signed_in, analyst):
    signed_in(analyst).post(f"{CUSTOMERS}add/", {"code": "ALDER", "name": "Alder"})
    assert Activity.objects.get().content["after"]["code"] == Customer.objects.get().code == "ALDER"
    assert not LogEntry.objects.exists()


def test_a_code_in_use_is_refused_beside_its_field(signed_in, analyst):
    make_customer("ALDER")
    response = signed_in(analyst).post(f"{CUSTOMERS}add/", {"code": "ALDER", "name": "Again"})
    assert response.context["adminform"].form.errors == {"code": ["This code is already in use."]}


def test_another_providers_code_is_free(signed_in, analyst, foreign_meter):
    signed_in(analyst).post(f"{CUSTOMERS}add/", {"code": "FOREIGN", "name": "Ours"})
    assert Customer.objects.get().name == "Ours"


def test_a_new_resource_gets_its_own_schedule_and_meter(signed_in, analyst):
    signed_in(analyst).post(f"{RESOURCES}add/", {"code": "FARM", "kind": "generator", "capacity_kw": "80.5"})
    farm = Resource.objects.get()
    assert farm.capacity_kw == 80_500
    assert sorted(farm.feeds.values_list("series__kind", flat=True)) == ["meter", "schedule"]


@pytest.mark.parametrize(("field", "shown_at"), [("name", "name"), (None, "__all__"), ("unknown", "__all__")])
def test_a_use_cases_refusal_keeps_what_was_typed(signed_in, analyst, monkeypatch, field, shown_at):
    def refuse(actor, record, way, **_):
        record.save()
        raise Refused("Not today.", field=field)

    monkeypatch.setattr("customers.web.admin.base.enter_record", refuse)
    response = signed_in(analyst).post(f"{CUSTOMERS}add/", {"code": "ALDER", "name": "Typed with care"})
    assert response.context["adminform"].form.errors == {shown_at: ["Not today."]}
    assert "Typed with care" in response.text
    assert not Customer.objects.exists()


def test_two_new_rows_that_clash_are_refused_on_the_second_and_nothing_is_saved(signed_in, analyst, farm):
    form = resource_form(name="Renamed", changes=[{"start_date": "2025-07-01"}] * 2)
    response = signed_in(analyst).post(f"{RESOURCES}{farm.pk}/change/", form)
    assert row_errors(response, 1) == [{}, {"start_date": ["That date already has a change."]}]
    assert "Renamed" in response.text
    assert Resource.objects.get().name == ""
    assert not ResourceChange.objects.exists()


def test_another_providers_meter_cannot_be_found_or_chosen(signed_in, analyst, farm, foreign_meter):
    make_index()
    client = signed_in(analyst)
    assert [row["text"] for row in client.get(AUTOCOMPLETE).json()["results"]] == ["FARM (meter)", "FARM (schedule)"]
    form = resource_form(feeds=[{"series": foreign_meter.pk, "multiplier_ppm": "1"}])
    response = client.post(f"{RESOURCES}{farm.pk}/change/", form)
    assert list(row_errors(response, 0)[0]) == ["series"]
    assert "FOREIGN" not in response.text + client.get(CUSTOMERS).text


@pytest.mark.parametrize("page", ["change", "delete"])
def test_another_providers_record_is_not_found(signed_in, analyst, foreign_meter, page):
    path, client = f"/p/cascade/admin/customers/series/{foreign_meter.pk}/{page}/", signed_in(analyst)
    assert client.get(path).status_code == client.post(path, {"post": "yes"}).status_code == 404


@pytest.mark.parametrize("role", ["auditor", "approver"])
def test_readers_see_quantities_in_their_units_and_change_nothing(signed_in, provider, farm, role):
    client = signed_in(make_member(provider, role))
    page = client.get(f"{RESOURCES}{farm.pk}/change/").text
    assert "1,250.5" in page and "1,250.5" in client.get(RESOURCES).text
    assert "1000000" not in page and 'name="_save"' not in page
    for path in ("add/", f"{farm.pk}/change/", f"{farm.pk}/delete/"):
        assert client.post(RESOURCES + path, resource_form(post="yes")).status_code == 403


@pytest.mark.parametrize("junk", ["abc", "9" * 30, "\x00"], ids=len)
def test_junk_in_an_autocomplete_is_refused_beside_it(signed_in, analyst, farm, junk):
    form = resource_form(feeds=[{"series": junk, "multiplier_ppm": "1"}])
    assert list(row_errors(signed_in(analyst).post(f"{RESOURCES}{farm.pk}/change/", form), 0)[0]) == ["series"]


def test_an_old_page_with_a_row_since_deleted_saves_nothing(signed_in, analyst, farm):
    feed = farm.feeds.first()
    row = {"id": feed.pk, "resource": farm.pk, "series": feed.series_id, "multiplier_ppm": "2"}
    feed.delete()
    form = resource_form(name="Renamed", feeds=[row]) | {"feeds-INITIAL_FORMS": 1}
    assert "Renamed" in signed_in(analyst).post(f"{RESOURCES}{farm.pk}/change/", form).text
    assert (Resource.objects.get().name, farm.feeds.count()) == ("", 1)


def test_a_customers_user_is_kept_out(signed_in, provider):
    client = signed_in(make_member(provider, customers=[make_customer()]))
    assert client.get(CUSTOMERS).status_code == client.get(AUTOCOMPLETE).status_code == 403


def test_a_customer_with_an_agreement_shows_it_and_cannot_be_deleted(signed_in, provider, analyst):
    path, client = f"{CUSTOMERS}{make_agreement(provider).customer_id}", signed_in(analyst)
    assert "ALDER-LOAD" in client.get(f"{path}/").text
    assert "1 agreement" in client.post(f"{path}/delete/", {"post": "yes"}).text
    assert Customer.objects.exists()


def test_deleting_a_resource_says_what_goes_with_it(signed_in, analyst, farm):
    path, client = f"{RESOURCES}{farm.pk}/delete/", signed_in(analyst)
    assert "2 meters and tags" in client.get(path).text
    client.post(path, {"post": "yes"})
    assert not Resource.objects.exists()
    assert Activity.objects.first().content["before"]["code"] == "FARM"


@pytest.mark.parametrize(
    "rest",
    [
        "?q=%00",
        "?q=" + "a+" * 3000,
        "?p=999",
        "?o=99.x",
        "?kind__exact=%00",
        "?intermittent__exact=maybe",
        "?nonsense=1",
        "?provider__id__exact=" + "9" * 30,
        "?id__in=" + "9" * 30,
        "?code__regex=(",
        "?testing_start_date__year=0",
        "9" * 30 + "/change/",
        "%00/change/",
    ],
    ids=lambda rest: rest[:30],
)
def test_a_bad_address_is_no_server_error(signed_in, analyst, farm, rest):
    assert signed_in(analyst).get(RESOURCES + rest, follow=True).status_code in {200, 400, 404}


def test_no_page_leads_to_an_app_index(signed_in, analyst):
    assert 'href="/p/cascade/admin/customers/"' not in signed_in(analyst).get(CUSTOMERS).text
