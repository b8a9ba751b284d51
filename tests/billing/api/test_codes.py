"""Codes that differ only in case, in the API and in forms."""

import pytest

from customers.actions.records import save_record
from customers.errors import Refused
from customers.models import Customer, Resource, Series
from customers.queries.codes import Codes, get_by_code
from tariffs.actions.adopting import add_tariff
from tariffs.definitions import shipped_definitions
from tariffs.models import PriceIndex, Tariff
from tests.billing.api.steps import wrong_fields
from tests.factories import JUNE, make_customer, make_index, make_tariff
from tests.filling import OpenPage

ADMIN = "/p/cascade/admin/"


@pytest.mark.parametrize(
    "get", [lambda text: Codes.of(Customer).get(text), lambda text: get_by_code(Customer.objects, text)]
)
def test_an_exact_code_wins_then_the_only_one_in_any_case(provider, get):
    for code in ("alder", "ALDER", "Élm"):
        make_customer(code)

    assert [get(text).code for text in ("alder", "ALDER", "éLM")] == ["alder", "ALDER", "Élm"]
    with pytest.raises(Refused, match="'Alder' could be the customer 'ALDER' or 'alder'"):
        get("Alder")
    with pytest.raises(Refused, match="No customer has the code 'Birch'"):
        get("Birch")


def test_a_list_is_filtered_by_the_same_rule(api):
    for code in ("alder", "ALDER", "BIRCH"):
        make_customer(code)
    api.add("resources/", code="Mill", kind="load")

    found = {text: [row["code"] for row in api.rows(f"customers/?code={text}")] for text in ("alder", "birch", "elm")}
    assert found == {"alder": ["alder"], "birch": ["BIRCH"], "elm": []}
    assert wrong_fields(refused := api.get("customers/?code=Alder")) == ["code"]
    assert "'ALDER' or 'alder'" in refused.json()["detail"]
    assert [len(api.rows(f"series/?name=MILL{more}")) for more in ("", "&kind=meter")] == [2, 1]


@pytest.mark.parametrize(
    ("model", "collection", "field", "others"),
    [
        (Customer, "customers/", "code", {"name": "Alder"}),
        (Resource, "resources/", "code", {"kind": "load"}),
        (Series, "series/", "name", {"kind": "meter"}),
        (PriceIndex, "indexes/", "code", {}),
    ],
)
def test_a_form_refuses_a_twin_that_the_api_warns_of_and_both_stay_editable(
    api, analyst, signed_in, model, collection, field, others
):
    client, pages = signed_in(analyst), f"{ADMIN}{model._meta.app_label}/{model._meta.model_name}/"
    assert "warnings" not in api.add(collection, **{field: "ALDER"}, **others)
    words = f"This differs only in case from the {model._meta.verbose_name} 'ALDER'."

    refused = OpenPage(client, f"{pages}add/").send(**{field: "alder"}, **others)
    assert refused.context["adminform"].form.errors == {field: [words]}
    assert api.add(collection, **{field: "alder"}, **others)["warnings"] == [{"field": field, "message": words}]

    for record in model.objects.all():
        assert OpenPage(client, f"{pages}{record.pk}/change/").send().status_code == 302
    assert sorted(model.objects.values_list(field, flat=True)) == ["ALDER", "alder"]


def test_a_code_can_be_respelt_but_not_into_anothers_twin(analyst, signed_in):
    save_record(analyst, Customer(code="BIRCH", name="Birch"))
    page = OpenPage(signed_in(analyst), f"{ADMIN}customers/customer/{make_customer().pk}/change/")

    assert page.send(code="birch").status_code == 200
    assert page.send(code="Alder").status_code == 302


def test_a_tariffs_twin_is_refused_on_its_page_and_warned_of_by_the_api(provider, api, administrator, signed_in):
    make_tariff(provider, "PGE-4", shipped_definitions()["pge-4"].with_readings(code="PGE-4"))
    words = "This differs only in case from the tariff 'PGE-4'."

    page = OpenPage(signed_in(administrator), f"{ADMIN}tariffs/adopt/?code=pge-4")
    page.send(price_index="mid-c")
    assert (words in page.text, Tariff.objects.count()) == (True, 1)

    added = api.add("tariff-versions/", definition="pge-4", start_month="2025-01", price_index=make_index().pk)
    assert added["warnings"] == [{"field": "definition", "message": words}]


def test_an_index_typed_in_another_case_is_the_stored_one(administrator):
    stored = make_index("mid-c")

    version = add_tariff(administrator, shipped_definitions()["pge-4"], start_month=JUNE, price_index="MID-C")

    assert (version.price_index, PriceIndex.objects.count()) == (stored, 1)
