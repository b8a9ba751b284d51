import json

import pytest
from django.core.management import call_command
from django.db import connection, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext

from billing.api.web.urls import COLLECTIONS
from billing.settlement.models import Adjustment
from customers.models import Activity
from tests.billing.api.steps import (
    answer,
    api_as,
    dispute_with_a_note,
    fill_every_collection,
    valid_bodies,
    wrong_fields,
)
from tests.factories import make_customer, make_provider

LISTS = [name for name, endpoint in COLLECTIONS.items() if hasattr(endpoint, "list")]
JUNK = [
    *("null", "true", "[]", "{}", '[{"a": 1}]', "0", "-1", "1.5", "1e999999999", "9" * 30, '""', r'"\u0000"'),
    *(r'"\ud800"', f'"{"x" * 3000}"', '"0001-01-01"', '"9999-12-31"', '"2199-12"', '"1970-01"'),
    *('"0001-01-01T00:00:00+23:00"', '"2198-12-31T23:00:00-23:00"', '"1971-01-01T00:00:00+23:00"'),
]


def test_a_list_pages_by_id_and_keeps_its_filter(api):
    for code in ("A1", "B1", "A2", "A3"):
        make_customer(code)
    first = api.read("customers/?search=a&limit=2")
    make_customer("A0")
    last = api.read(first["next"])
    assert [row["code"] for row in first["results"] + last["results"]] == ["A1", "A2", "A3", "A0"]
    assert last["next"] is None


@pytest.mark.parametrize(
    "query",
    ["custmer=1", "customer=x", f"customer={10**30}", "customer=", "customer=1&customer=2", "month=2025-13", "kind=x",
     "month=%25T", "limit=1001", "limit=0", "after=-1", "first_date=6/1/2025"],
)  # fmt: skip
def test_a_wrong_parameter_is_named_and_never_ignored(api, query):
    assert wrong_fields(api.get(f"invoices/?{query}")) == [query.partition("=")[0]]


@pytest.mark.parametrize(
    ("number", "cents"),
    [("0.29", 29), ('"1.10"', 110), ("1e2", 10_000), ("999999999999.99", 10**14 - 1), ("-3", -300), ("0.290", 29)],
)
def test_an_amount_is_read_exactly(api, number, cents):
    body = f'{{"kind": "audit", "month": "2025-06", "customer": {make_customer().pk}, "amount": {number}}}'
    assert isinstance(answer(api.post("adjustments/", body))["amount"], str)
    assert Adjustment.objects.get().amount_cents == cents


@pytest.mark.parametrize("number", ["0.005", "1.000000000000000000000000000000001", "1e13", '"1,000"', '"NaN"', "true"])
def test_an_amount_is_never_rounded_or_guessed(api, number):
    body = f'{{"kind": "audit", "month": "2025-06", "customer": {make_customer().pk}, "amount": {number}}}'
    assert wrong_fields(api.post("adjustments/", body)) == ["amount"]


def test_a_body_that_is_not_one_json_object_is_refused(api):
    twice = '{"code": "A", "code": "B", "name": "A"}'
    for body in ("{", "[]", "null", '{"code": NaN}', b"\xff", "[" * 100_000, "1e" + "9" * 30, "9" * 5000, twice):
        refused = api.post("customers/", body)
        assert (refused.status_code, bool(refused.json()["detail"])) == (400, True)
    assert wrong_fields(api.post("customers/", {"code": "A", "name": "A", "emial": ""})) == ["emial"]
    form = Client().post("/api/v1/customers/", {"code": "A"}, headers={"Authorization": f"Bearer {api.secret}"})
    assert form.status_code == 415


def test_a_wrong_address_or_method_is_answered_in_json(api):
    assert "slash" in api.post("customers", {}).json()["detail"]
    asked = [("PUT", "customers/1/"), ("POST", "invoices/"), ("GET", f"runs/{10**30}/"), ("GET", "series/?name=%00")]
    assert [(r := api.send(*each)).json() and r.status_code for each in asked] == [405, 405, 404, 400]
    assert [api.send(method, "customers/").status_code for method in ("OPTIONS", "TRACE", "HEAD")] == [405, 405, 200]
    assert [api.send(*each).status_code for each in (("POST", ""), ("GET", "?lang=x&version=%27"))] == [405, 200]


@pytest.mark.slow
def test_no_value_in_any_field_is_a_server_error(api, june):
    for path, body in valid_bodies(api).items():
        holder = body["values"][0] if path == "hours/" else body
        for name, good in list(holder.items()):
            holder[name] = "JUNK"
            for junk in JUNK:
                with transaction.atomic():
                    response = api.post(path, json.dumps(body).replace('"JUNK"', junk))
                    assert response.status_code in (200, 201, 202, 400, 409), (path, name, junk)
                    transaction.set_rollback(True)
            holder[name] = good


def test_another_provider_finds_nothing_and_can_point_at_nothing(api, june, analyst):
    fill_every_collection(api, analyst, june["ALDER"])
    other = api_as(make_provider("other"), "administrator")
    for name in LISTS:
        path = f"{name}/{api.rows(f'{name}/')[0]['id']}/"
        assert (api.get(path).status_code, other.get(path).status_code, other.rows(f"{name}/")) == (200, 404, [])
        if hasattr(COLLECTIONS[name], "destroy"):
            assert other.patch(path, {}).status_code == other.delete(path).status_code == 404
    assert wrong_fields(other.post("payments/", {"customer": june["ALDER"].customer_id, "amount": "1"})) == ["customer"]
    hour = {"series": api.rows("series/")[0]["id"], "starts_at": "2025-06-02T10:00:00Z", "value": "1"}
    assert wrong_fields(other.post("hours/", {"values": [hour]})) == ["values.0.series"]


def test_each_role_writes_only_what_its_screens_let_it(provider, api, june):
    bodies = valid_bodies(api)
    clients = [api_as(provider, customers=[make_customer()]), api_as(provider, "auditor"), api_as(provider, "analyst")]
    allowed = [{path for path in bodies if each.post(path, bodies[path]).status_code != 403} for each in clients]
    assert allowed == [set(), {"bundles/"}, bodies.keys() - {"tariff-versions/"}]
    own = f"customers/{make_customer().pk}/"
    assert {each.send(method, own).status_code for each in clients[:2] for method in ("PATCH", "DELETE")} == {403}


def test_lists_take_as_many_queries_for_many_rows_as_for_one_and_change_nothing(api, june, analyst):
    fill_every_collection(api, analyst, june["ALDER"])
    dispute_with_a_note(analyst, june["BIRCH"])
    api.add("payments/", customer=june["BIRCH"].customer_id, amount="2")
    entries = Activity.objects.count()
    for name in LISTS:
        counts = []
        for limit in (1, 100):
            with CaptureQueriesContext(connection) as queries:
                api.rows(f"{name}/?limit={limit}")
            counts.append(len(queries))
        assert counts[0] == counts[1], name
    assert Activity.objects.count() == entries


def test_the_schema_is_valid_and_needs_no_token(tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yml")
    assert Client().get("/api/v1/schema/").json()["paths"]["/api/v1/payments/"]["post"]["security"] == [{"token": []}]
