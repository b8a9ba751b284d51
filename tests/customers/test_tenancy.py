import pytest
from django.apps import apps
from django.urls import get_script_prefix
from django.utils import timezone
from django_scopes import ScopeError

from customers.access.tenancy import provider_scope
from customers.actions.records import save_record
from customers.errors import Refused
from customers.models import Customer, Feed, ProviderModel, Resource, Series
from tests.factories import make_customer, make_provider


@pytest.fixture
def foreign(provider):
    """Another provider's meter."""
    with provider_scope(make_provider("other", timezone="America/Denver")):
        return Series.objects.create(kind="meter", name="THEIRS")


def test_every_table_but_five_belongs_to_a_provider():
    ours = [model for model in apps.get_models() if model.__module__.startswith(("billing.", "tariffs.", "customers."))]
    assert {model.__name__ for model in ours if not issubclass(model, ProviderModel)} == {
        "CacheEntry",
        "Letter",
        "Provider",
        "Submission",
        "User",
    }


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: list(Customer.objects.all()),
        lambda: Customer.objects.count(),
        lambda: Customer.objects.update(name="x"),
        lambda: Customer(code="A").save(),
        lambda: Customer.objects.bulk_create([Customer(code="A")]),
    ],
    ids=["list", "count", "update", "save", "bulk_create"],
)
def test_nothing_is_read_or_written_without_a_provider_in_scope(db, attempt):
    with pytest.raises(ScopeError):
        attempt()


def test_queries_and_bulk_changes_stay_inside_the_provider(provider, foreign):
    assert Series.objects.create(kind="meter", name="OURS").provider == provider
    assert Series.objects.update(name="RENAMED") == Series.objects.all().delete()[0] == 1
    with provider_scope(foreign.provider):
        assert Series.objects.get().name == "THEIRS"


def test_another_providers_row_cannot_be_saved_deleted_or_pointed_at(foreign):
    ours = Resource.objects.create(code="OURS", kind="load")
    feed = Feed(resource=ours, series=foreign)
    for attempt in (foreign.save, foreign.delete, feed.save, lambda: Feed.objects.bulk_create([feed])):
        with pytest.raises(ScopeError):
            attempt()


def test_a_bare_id_of_another_providers_row_fails_validation(analyst, foreign):
    ours = Resource.objects.create(code="OURS", kind="load")
    with pytest.raises(Refused, match="no such series"):
        save_record(analyst, Feed(resource=ours, series_id=foreign.pk))


def test_a_scope_sets_the_time_zone_and_gives_it_back(foreign):
    with provider_scope(foreign.provider):
        assert timezone.get_current_timezone_name() == "America/Denver"
    assert timezone.get_current_timezone_name() == "America/Los_Angeles"


def test_a_provider_that_is_not_yours_looks_like_one_that_does_not_exist(signed_in, analyst, foreign):
    client = signed_in(analyst)
    theirs, nobodys = client.get("/p/other/admin/"), client.get("/p/nobody/admin/")
    assert (theirs.status_code, theirs.text) == (404, nobodys.text)


def test_links_stay_under_the_provider_and_the_prefix_ends_with_the_request(signed_in, analyst):
    customer, client = make_customer(), signed_in(analyst)
    path = "/p/cascade/admin/customers/customer/"
    assert f'href="{path}{customer.pk}/"' in client.get(path).text
    assert get_script_prefix() == "/"
    assert client.get("/admin/customers/customer/").url == "/"
