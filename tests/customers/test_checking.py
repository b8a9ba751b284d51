"""Judging and saving records in batches."""

from copy import copy
from datetime import UTC, date, datetime, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.settlement.models import Adjustment, Event
from customers.access.tenancy import provider_scope
from customers.actions.checking import Way, check_records
from customers.actions.records import enter_record, save_records
from customers.errors import Refused
from customers.models import Activity, Customer, Feed, Resource, ResourceChange
from customers.platform.activity import FIRST_HASH, chain_hash
from customers.queries.revisions import month_revision
from tariffs.models import Agreement
from tests.factories import JUNE, make_agreement, make_customer, make_provider

NOON = datetime(2025, 6, 2, 19, tzinfo=UTC)
HOUR = timedelta(hours=1)


def directive(resource_id, starts_at=NOON, **fields):
    given = {"authority": "RC", "reason": "Fire", "hourly_kwh": 5, "ends_at": starts_at + HOUR} | fields
    return Event(kind="directive", resource_id=resource_id, starts_at=starts_at, **given)


def refused_fields(actor, records, way=Way.TABLE):
    return [[field for field, _ in verdict.refusals] for verdict in check_records(actor, records, way)]


def on_day(like, day):
    links = {name: getattr(like, name) for name in ("customer_id", "resource_id", "tariff_id")}
    return Agreement(**links, start_date=day, end_date=day)


BUILDERS = {
    "customers": lambda like, n: Customer(code=f"C{n}", name="C"),
    "resources": lambda like, n: Resource(code=f"R{n}", kind="load"),
    "agreements": lambda like, n: on_day(like, date(2015, 1, 1) + timedelta(n)),
    "events": lambda like, n: directive(like.resource_id, NOON + n * HOUR),
    "adjustments": lambda like, n: Adjustment(kind="audit", month=JUNE, customer_id=like.customer_id, amount_cents=n),
}


@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
def test_a_check_only_reads_and_makes_no_query_for_each_record(provider, analyst, build):
    like = make_agreement(provider, start_date=date(2020, 1, 1))

    def queries(records):
        with CaptureQueriesContext(connection) as made:
            assert not any(refused_fields(analyst, records))
        assert all(query["sql"].startswith("SELECT") and "FOR NO KEY" not in query["sql"] for query in made)
        return len(made)

    few, many = ([build(like, n) for n in range(1, count)] for count in (3, 28))
    assert queries(few) == queries(many)
    save_records(analyst, many, Way.TABLE)
    stored = list(type(many[0]).objects.filter(pk__in=[each.pk for each in many]))
    assert queries(stored[:2]) == queries(stored)


def test_a_batch_is_saved_with_its_feeds_its_log_entries_and_its_revision(analyst):
    revision = month_revision(JUNE)

    save_records(analyst, [Resource(code=code, kind="load") for code in "ABC"], Way.TABLE, reason="Moving in")

    assert (Feed.objects.count(), month_revision(JUNE) != revision) == (6, True)
    entries = Activity.objects.filter(action="resource.add", reason="Moving in")
    assert {int(entry.subject_id) for entry in entries} == set(Resource.objects.values_list("pk", flat=True))
    previous = FIRST_HASH
    for entry in Activity.objects.order_by("sequence"):
        assert entry.hash == (previous := chain_hash(previous, entry.entry))


def test_one_refusal_saves_nothing_and_names_all_of_its_fields(analyst):
    with pytest.raises(Refused) as refusal:
        save_records(analyst, [Customer(code="A", name="A"), Customer(code="", billing_email="x")], Way.TABLE)
    assert [field for field, _ in refusal.value.remarks] == ["code", "name", "billing_email"]
    assert not Customer.objects.exists()


def test_an_agreement_may_be_ended_in_a_later_row_than_the_one_that_follows_it(provider, analyst):
    old = make_agreement(provider)
    new, again = on_day(old, date(2025, 6, 16)), on_day(old, date(2025, 6, 16))
    assert refused_fields(analyst, [new, old]) == [["start_date"], []]

    old.end_date = date(2025, 6, 15)
    assert refused_fields(analyst, [new, again, old]) == [[], ["start_date"], []]


def test_two_changed_agreements_cannot_be_made_to_overlap(provider, analyst):
    first = make_agreement(provider, end_date=date(2025, 6, 30))
    second = make_agreement(provider, start_date=date(2025, 7, 1))
    first.end_date, second.pass_through_only = date(2025, 8, 31), True

    assert refused_fields(analyst, [first, second]) == refused_fields(analyst, [second, first]) == [[], ["start_date"]]


def test_a_repeat_is_found_in_the_repeated_autumn_hour_and_is_only_a_warning_in_a_folder(provider, analyst):
    resource_id = make_agreement(provider, resource="GEN", tariff="pge-10").resource_id
    second_one = datetime(2025, 11, 2, 9, tzinfo=UTC)
    enter_record(analyst, directive(resource_id, second_one), Way.FORM)
    repeat = directive(resource_id, second_one.astimezone(provider.zone), ends_at=second_one + HOUR)

    [in_table], [in_folder] = (check_records(analyst, [repeat], way) for way in (Way.TABLE, Way.FOLDER))

    assert "already recorded" in in_table.refusals[0].message
    assert (in_folder.refusals, in_folder.warnings) == ([], in_table.refusals)


def test_a_fault_that_a_record_was_stored_with_stops_no_change_but_a_new_one_does(provider, analyst):
    agreement = make_agreement(provider, bandwidth_kw=5000)
    Resource.objects.update(kind="generator")
    ended = Agreement.objects.get()
    ended.end_date = date(2025, 6, 30)

    assert [field for field, _ in enter_record(analyst, ended, Way.FORM)] == ["tariff"]
    backwards = copy(agreement)
    backwards.end_date = date(2001, 1, 1)
    assert refused_fields(analyst, [backwards], Way.FORM) == [["end_date"]]


def test_a_link_to_another_providers_record_is_no_record(provider, analyst):
    with provider_scope(make_provider("other")):
        theirs = make_customer()
    adjustment = Adjustment(kind="audit", month=JUNE, customer_id=theirs.pk, amount_cents=1)

    assert check_records(analyst, [adjustment], Way.TABLE)[0].refusals == [("customer", "There is no such customer.")]


def test_a_batch_cannot_take_a_unique_value_that_it_has_yet_to_give_up(provider, analyst):
    resource = make_agreement(provider).resource
    days = [date(2025, month, 1) for month in (2, 3, 4)]
    first, second = (ResourceChange.objects.create(resource=resource, start_date=day) for day in days[:2])
    first.start_date, second.start_date = days[1:]

    with pytest.raises(Refused, match="one change at a time"):
        save_records(analyst, [first, second], Way.FORM)
    save_records(analyst, [second, first], Way.FORM)
    assert [change.start_date for change in resource.changes.order_by("start_date")] == days[1:]


def test_a_link_may_be_given_as_the_text_of_its_id(provider, analyst):
    resource = make_agreement(provider).resource
    enter_record(analyst, directive(str(resource.pk)), Way.PROGRAM)
    assert Event.objects.get().resource == resource
