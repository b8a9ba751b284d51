"""What would fail later is refused at once, and a resource's meter is its own."""

import pytest

from billing.intake.queries.matching import SeriesFinder
from customers.actions.checking import Way
from customers.actions.invitations import invite, withdraw_invitation
from customers.actions.records import enter_record, remove_record, save_record
from customers.errors import Refused
from customers.models import Customer, Resource, Series
from tests.billing.settlement.steps import settle
from tests.factories import make_agreement, make_customer, make_member, put_meter, put_prices, put_schedule


def feeds(resource):
    return set(resource.feeds.values_list("series__kind", "series__name"))


def rename(actor, resource, code):
    resource.code = code
    return enter_record(actor, resource, Way.FORM)


@pytest.mark.parametrize("way", [Way.FORM, Way.API, Way.TABLE, Way.PROGRAM])
def test_a_load_with_an_agreement_cannot_become_a_generator(provider, analyst, way):
    agreement = make_agreement(provider)
    agreement.resource.kind = "generator"

    with pytest.raises(Refused, match="agreement on pge-4, which is for loads"):
        enter_record(analyst, agreement.resource, way)
    remove_record(analyst, agreement, way)
    assert enter_record(analyst, agreement.resource, way) == []


def test_a_kind_that_was_stored_wrong_can_be_put_right(provider, analyst):
    resource = make_agreement(provider).resource
    Resource.objects.update(kind="generator")

    enter_record(analyst, resource, Way.FORM)

    assert Resource.objects.get().kind == "load"


def test_a_customer_is_kept_while_someone_is_invited_to_its_portal(provider, administrator, signed_in):
    customer, client = make_customer(), signed_in(administrator)
    invitation = invite(administrator, email="pat@alder.example", customers=[customer])
    address = f"/p/cascade/admin/customers/customer/{customer.pk}/delete/"

    assert "Withdraw the invitation to pat@alder.example first" in client.get(address).text
    with pytest.raises(Refused, match="Withdraw the invitation"):
        remove_record(administrator, customer, Way.API)
    withdraw_invitation(administrator, invitation)
    remove_record(administrator, customer, Way.API)
    assert not Customer.objects.exists()


def test_a_customer_is_kept_while_it_is_all_that_someone_can_see(provider, analyst):
    alder, birch = make_customer(), make_customer("BIRCH")
    make_member(provider, customers=[alder, birch], email="pat@alder.example")

    remove_record(analyst, birch, Way.FORM)

    with pytest.raises(Refused, match="Remove pat@alder"):
        remove_record(analyst, alder, Way.FORM)


def test_a_new_resource_with_a_code_once_used_has_its_own_meter_and_schedule(provider, analyst):
    old = make_agreement(provider, "ALDER", "L1").resource
    put_prices(provider, 40)
    put_schedule(provider, "L1", 100)
    put_meter(provider, "L1", 100, {34: 101})
    rename(analyst, old, "MILL")

    [warning] = enter_record(analyst, new := Resource(code="L1", kind="load"), Way.FORM)
    make_agreement(provider, "BIRCH", "L1")

    assert "A meter or tag of MILL had the name L1" in warning.message
    assert (feeds(old), feeds(new)) == tuple({("meter", code), ("schedule", code)} for code in ("MILL", "L1"))
    assert SeriesFinder().find("L1", "meter") == new.feeds.get(series__kind="meter").series_id
    put_schedule(provider, "L1", 50)
    put_meter(provider, "L1", 50)
    assert dict(settle(analyst).drafts.values_list("customer__code", "total_cents")) == {"ALDER": 4000, "BIRCH": 0}


def test_files_follow_two_resources_that_swap_codes(provider, analyst):
    one, two = (make_agreement(provider, resource=code).resource for code in ("L1", "L2"))

    for resource, code in ((one, "SPARE"), (two, "L1"), (one, "L2")):
        rename(analyst, resource, code)

    for resource in (one, two):
        assert SeriesFinder().find(resource.code, "meter") == resource.feeds.get(series__kind="meter").series_id


def test_a_displaced_meter_takes_a_name_that_is_free(provider, analyst):
    old = make_agreement(provider, resource="L1").resource
    save_record(analyst, Series(kind="meter", name="mill"))
    rename(analyst, old, "MILL")

    make_agreement(provider, "BIRCH", "L1")

    assert feeds(old) == {("meter", "MILL (2)"), ("schedule", "MILL")}


def test_values_left_by_a_deleted_resource_are_not_taken_over_in_silence(provider, analyst):
    enter_record(analyst, old := Resource(code="L1", kind="load"), Way.FORM)
    put_meter(provider, "L1", 100)
    remove_record(analyst, old, Way.FORM)

    [warning] = enter_record(analyst, Resource(code="L1", kind="load"), Way.FORM)

    assert "already holds values" in warning.message
