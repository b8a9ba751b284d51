"""ETag and If-Match."""

import pytest

from billing.api.web.protocol import views
from billing.api.web.urls import COLLECTIONS
from customers.actions.records import save_record
from customers.models import Customer
from tariffs.models import Agreement
from tests.billing.api.steps import answer, valid_bodies, wrong_fields
from tests.factories import make_agreement, make_customer

CHANGES = {
    "customers/": {"name": "Other"},
    "resources/": {"capacity_mw": "7.000"},
    "resource-changes/": {"third_party_service": True},
    "feeds/": {"end_date": None},
    "series/": {"name": "Other"},
    "indexes/": {"name": "Other"},
    "agreements/": {"end_date": "2030-06-30"},
    "events/": {"ends_at": "2025-06-02T13:00:00-07:00"},
    "adjustments/": {"month": "2025-08"},
    "host-rules/": {"rule": "retain"},
}


def send(api, method, path, tag, body=""):
    return api.send(method, path, body, **{"If-Match": tag})


def test_every_record_that_can_be_changed_is_guarded_by_its_tag(api, june):
    assert set(CHANGES) == {
        f"{name}/" for name, endpoint in COLLECTIONS.items() if issubclass(endpoint, views.Editable)
    }
    bodies = valid_bodies(api)
    for collection, change in CHANGES.items():
        added = api.post(collection, bodies[collection])
        path, first = f"{collection}{answer(added)['id']}/", added["ETag"]
        assert api.get(path)["ETag"] == send(api, "PATCH", path, first, {})["ETag"] == first

        second = send(api, "PATCH", path, first, change)["ETag"]
        assert first != second == api.get(path)["ETag"]

        for refused in (send(api, "PATCH", path, first, bodies[collection]), send(api, "DELETE", path, first)):
            assert (refused.status_code, [error["field"] for error in refused.json()["errors"]]) == (412, list(change))
        assert api.read(path).items() >= change.items()
        assert send(api, "DELETE", path, second).status_code == 204


def test_a_stale_write_is_told_what_changed_and_who_changed_it(provider, api, analyst):
    agreement = make_agreement(provider)
    path = f"agreements/{agreement.pk}/"
    tag = api.get(path)["ETag"]
    for day in ("2025-08-10", "2025-08-15"):
        agreement.end_date = day
        save_record(analyst, agreement)

    refused = send(api, "PATCH", path, tag, {"start_date": "2016-01-01", "end_date": None}).json()

    assert refused["errors"] == [{"field": "end_date", "message": "end_date was blank and is now 2025-08-15."}]
    assert f"changed by {analyst.user} on" in refused["detail"]
    assert str(Agreement.objects.get().start_date) == "2015-01-01"


def test_a_change_that_the_log_does_not_know_is_refused_all_the_same(api):
    path = f"customers/{make_customer().pk}/"
    tag = api.get(path)["ETag"]
    Customer.objects.update(name="Other")

    refused = send(api, "DELETE", path, tag)
    assert (refused.status_code, refused.json()["errors"]) == (412, [])


@pytest.mark.parametrize("header", ["*", "W/{}", '"other", {}'])
def test_a_tag_may_be_any_weak_or_one_of_several(api, header):
    path = f"customers/{make_customer().pk}/"
    assert answer(send(api, "PATCH", path, header.format(api.get(path)["ETag"]), {"name": "New"}))["name"] == "New"


@pytest.mark.parametrize("header", ["", "no-quotes"])
def test_a_malformed_tag_is_not_taken_for_none(api, header):
    assert wrong_fields(send(api, "DELETE", f"customers/{make_customer().pk}/", header)) == ["If-Match"]


def test_a_patch_with_no_tag_keeps_a_change_that_was_made_while_it_waited_for_the_lock(api, monkeypatch):
    def lock_after_another_save(provider, lock=views.provider_lock):
        Customer.objects.update(billing_email="new@alder.example")
        return lock(provider)

    path = f"customers/{make_customer().pk}/"
    monkeypatch.setattr(views, "provider_lock", lock_after_another_save)
    answer(api.patch(path, {"name": "New"}))
    assert Customer.objects.values_list("name", "billing_email").get() == ("New", "new@alder.example")


def test_the_schema_has_the_headers_the_412_and_optional_warnings(api):
    schema = api.read("schema/")
    operations = schema["paths"]["/api/v1/agreements/{id}/"]
    for method in ("patch", "delete"):
        assert "If-Match" in [parameter["name"] for parameter in operations[method]["parameters"]]
        assert "412" in operations[method]["responses"]
    assert "ETag" in operations["get"]["responses"]["200"]["headers"]
    agreement = schema["components"]["schemas"]["Agreement"]
    assert ("warnings" in agreement["properties"], "warnings" in agreement["required"]) == (True, False)
