"""Nobody's save undoes a change that they have not seen."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from threading import Barrier

import pytest
from django.db import connection

from billing.audit.actions.accounts import save_accounts
from billing.audit.queries.accounts import PURPOSES, Account, read_accounts
from billing.intake.actions.editing import Edit, Method, edit_hours
from billing.receivables.actions.late_interest import set_interest_rate
from billing.settlement.actions.spills import change_spill_days
from customers.access.actors import Actor
from customers.actions.members import change_roles
from customers.actions.providers import change_settings
from customers.actions.records import delete_record, save_record
from customers.actions.resources import save_resource
from customers.models import Activity, Customer, Feed, Provider, Resource, ResourceChange, Series
from customers.platform.links import provider_path
from tariffs.models import InterestRate
from tests.factories import JUNE, make_agreement, make_customer, make_member, put_simple_month
from tests.filling import OpenPage

ADMIN = "/p/cascade/admin/"
SETTINGS = f"{ADMIN}settings/"


@pytest.fixture
def ann(provider):
    member = make_member(provider, "administrator", email="ann@cascade.example")
    member.user.name = "Ann"
    member.user.save()
    return Actor.of(member, "admin")


@pytest.fixture
def opens(signed_in, administrator):
    def open_page(record, verb="change"):
        if isinstance(record, str):
            return OpenPage(signed_in(administrator), record)
        return open_page(f"{ADMIN}{record._meta.app_label}/{record._meta.model_name}/{record.pk}/{verb}/")

    return open_page


@pytest.fixture
def farm(analyst):
    return save_resource(analyst, Resource(code="FARM", kind="generator", capacity_kw=1_250_500))


def change(actor, record, **values):
    record = type(record).objects.get(pk=record.pk)
    for name, value in values.items():
        setattr(record, name, value)
    save_record(actor, record)


def test_an_agreement_ended_by_someone_else_stays_ended(provider, opens, ann):
    agreement = make_agreement(provider)
    page = opens(agreement)
    change(ann, agreement, end_date=date(2025, 8, 15))

    assert page.send(start_date="2025-02-01").status_code == 200
    assert "this was changed by Ann on " in page.text
    assert "Last day of service was blank and is now Aug 15, 2025." in page.text
    assert (page["start_date"], page["end_date"]) == ("2025-02-01", "2025-08-15")
    assert type(agreement).objects.get().start_date == agreement.start_date

    assert page.send().status_code == 302
    agreement.refresh_from_db()
    assert (agreement.start_date, agreement.end_date) == (date(2025, 2, 1), date(2025, 8, 15))


def test_a_billing_email_is_protected_after_any_number_of_errors(opens, ann):
    customer = make_customer()
    page = opens(customer)
    for _ in range(3):
        assert page.send(name="").status_code == 200
    change(ann, customer, billing_email="new@alder.example")
    page.send(name="")
    assert "is now new@alder.example." in page.text
    page.send(name="")
    assert page.send(name="Alder Co-op").status_code == 302
    assert Customer.objects.values_list("name", "billing_email").get() == ("Alder Co-op", "new@alder.example")


def test_when_both_change_one_field_all_three_values_are_told_in_peoples_units(opens, ann, farm):
    page = opens(farm)
    change(ann, farm, capacity_kw=80_000, intermittent=True)
    page.send(capacity_kw="90.5")
    assert "Capacity (MW) was 1250.5 and is now 80. You entered 90.5." in page.text
    assert "was not ticked and is now ticked." in page.text
    page.send()
    assert Resource.objects.values_list("capacity_kw", "intermittent").get() == (90_500, True)


def test_making_the_same_change_is_no_conflict(opens, ann, farm):
    page = opens(farm)
    change(ann, farm, capacity_kw=80_000)
    assert page.send(capacity_kw="80.00").status_code == 302


def test_what_someone_typed_stays_text_in_the_refusal(opens, ann):
    customer = make_customer()
    page = opens(customer)
    change(ann, customer, name="<b>Alder</b>")
    assert b"<b>Alder" not in page.send().content
    assert "is now <b>Alder</b>." in page.text


def test_rows_changed_added_and_deleted_by_someone_else_are_told_and_kept(opens, ann, farm):
    schedule, meter = (Feed.objects.get(series__kind=kind) for kind in ("schedule", "meter"))
    page = opens(farm)
    row = next(f"feeds-{index}" for index in (0, 1) if page[f"feeds-{index}-id"] == str(meter.pk))
    delete_record(ann, schedule)
    change(ann, meter, multiplier_ppm=2_000_000)
    save_record(ann, ResourceChange(resource=farm, start_date=date(2025, 3, 1), capacity_kw=5000))

    mine = {"changes-TOTAL_FORMS": "1", "changes-0-start_date": "2025-09-01", "changes-0-capacity_kw": "7"}
    assert page.send(**mine, **{f"{row}-end_date": "2026-01-31"}).status_code == 200
    for told in ("by Ann", "was deleted.", "was added.", "Multiplier was 1 and is now 2."):
        assert told in page.text
    assert page.send().status_code == 302
    assert list(Feed.objects.values_list("multiplier_ppm", "end_date")) == [(2_000_000, date(2026, 1, 31))]
    assert list(ResourceChange.objects.values_list("capacity_kw", flat=True)) == [5000, 7000]


def test_a_record_that_has_changed_is_deleted_only_once_that_is_seen(opens, ann):
    customer = make_customer()
    page = opens(customer, "delete")
    change(ann, customer, name="Alder Co-op")
    [told] = page.messages_after(page.send())
    assert "by Ann" in told
    assert "is now Alder Co-op." in told
    assert Customer.objects.exists()
    opens(customer, "delete").send()
    assert not Customer.objects.exists()


def test_saving_a_record_that_has_been_deleted_says_who_deleted_it(opens, ann):
    customer = make_customer()
    page, name = opens(customer), str(customer)
    delete_record(ann, customer)
    assert page.send(name="Too late").status_code == 404
    assert f"Nothing was saved The customer {name} was deleted by Ann on " in page.text


def test_a_page_whose_hidden_field_is_damaged_saves_nothing_and_keeps_what_was_typed(opens):
    page = opens(make_customer())
    assert page.send(name="New", opened_with="x").status_code == 200
    assert page["name"] == "New" != Customer.objects.get().name


@pytest.mark.parametrize("address", ["1 Main St\nPortland", "1 Main St\r\nPortland"])
def test_saving_unchanged_alters_no_line_break(opens, address):
    customer = make_customer()
    Customer.objects.update(address=address, name="Alder\nPower")
    assert opens(customer).send(name="AlderPower").status_code == 302
    assert not Activity.objects.exists()


def test_settings_ticked_before_an_error_are_saved_after_it(opens):
    page = opens(SETTINGS)
    assert page.send(two_factor_roles=["approver", "auditor"], month_end_day="31").status_code == 200
    assert page.send(month_end_day="5").status_code == 302
    provider = Provider.objects.get()
    assert (provider.two_factor_roles, provider.month_end_day) == (["approver", "auditor"], 5)


def test_settings_changed_by_someone_else_are_told_and_kept(opens, ann):
    page = opens(SETTINGS)
    change_settings(ann, {"two_factor_roles": ["auditor"], "small_difference_cents": 1250})
    page.send(payment_days="45")
    assert "Roles that need two-factor sign-in was blank and is now Auditors." in page.text
    assert "is now 12.50." in page.text
    page.send()
    saved = Provider.objects.values_list("two_factor_roles", "small_difference_cents", "payment_days").get()
    assert saved == (["auditor"], 1250, 45)


def test_a_role_that_was_taken_away_is_not_given_back_by_an_old_page(provider, opens, ann):
    member, customer = make_member(provider, "analyst", "approver"), make_customer()
    page = opens(f"{ADMIN}members/{member.pk}/")
    change_roles(ann, member, roles=["analyst"], customers=[])
    page.send(customers=str(customer.pk))
    assert "Staff roles was Analyst, Approver and is now Analyst." in page.text
    page.send()
    member.refresh_from_db()
    assert (member.role_names, list(member.customers.all())) == (["Analyst"], [customer])


def test_removing_a_member_whose_roles_have_changed_says_so(provider, opens, ann):
    member = make_member(provider, "analyst")
    page = opens(provider_path(provider, "customers:remove_member", member.pk))
    change_roles(ann, member, roles=["approver"], customers=[])
    assert page.send(reason="Left").status_code == 200
    assert "Staff roles was Analyst and is now Approver." in page.text
    assert page.send().status_code == 302


def test_account_codes_changed_by_someone_else_are_told_and_kept(provider, opens, ann):
    page, other = opens(provider_path(provider, "audit:accounts")), next(iter(PURPOSES.keys() - {"receivable"}))
    save_accounts(ann, {"receivable": Account("1234", "Debtors")})
    page.send(**{f"{other}_name": "Mine"})
    assert "by Ann" in page.text
    assert "is now 1234." in page.text
    page.send()
    assert (read_accounts()["receivable"], read_accounts()[other].name) == (("1234", "Debtors"), "Mine")


def test_a_corrected_interest_rate_is_not_undone(provider, opens, ann):
    set_interest_rate(ann, "2025-Q3", 75_000)
    page = opens(provider_path(provider, "receivables:rates") + "?quarter=2025-Q3")
    set_interest_rate(ann, "2025-Q3", 80_000)
    set_interest_rate(ann, "2025-Q4", 82_500)
    page.send()
    assert "by Ann" in page.text
    assert "Annual rate (%) was 7.5 and is now 8." in page.text
    assert "The rate for 2025-Q4 was added: 8.25%." in page.text
    page.send()
    assert InterestRate.by_quarter() == {"2025-Q3": 80_000, "2025-Q4": 82_500}


def test_hours_edited_by_someone_else_are_told(provider, opens, ann):
    put_simple_month(provider)
    meter = Series.objects.get(kind="meter", name="ALDER-LOAD")
    page = OpenPage(opens(SETTINGS).client, provider_path(provider, "intake:series", meter.pk, JUNE), "method")
    edit_hours(ann, meter, JUNE, Edit(range(3, 4), Method.TYPED_ACTUAL, [5000]), reason="From the log")
    assert page.send(method="typed_actual", values="7", reason="Mine").status_code == 200
    assert "by Ann" in page.text
    assert "was added: Typed actual value." in page.text
    assert page.send().status_code == 302


def test_spill_days_saved_from_an_old_page_keep_and_tell_of_the_others(provider, opens, ann):
    page = OpenPage(opens(SETTINGS).client, provider_path(provider, "settlement:events", JUNE), "spill-days")
    change_spill_days(ann, add=[date(2025, 6, 2)])
    assert page.messages_after(page.send(days="2025-06-09")) == [
        "Someone else's changes since you opened the page are kept: Jun 2, 2025 was added.",
        "June 2025 has 2 spill days.",
    ]


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize(("what", "fields"), [("a customer", ("name", "address")), ("settings", ("name", "phone"))])
def test_of_two_saves_at_the_same_moment_one_is_refused(opens, what, fields):
    target, barrier = SETTINGS if what == "settings" else make_customer(), Barrier(2)

    def save(page, field):
        barrier.wait()
        try:
            return page.send(**{field: "New"}).status_code
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(save, [opens(target), opens(target)], fields)) == [200, 302]


def test_an_edit_to_a_row_that_has_left_the_page_is_not_dropped_in_silence(opens, ann, farm):
    page = opens(farm)
    delete_record(ann, Feed.objects.get(pk=page["feeds-0-id"]))
    page.send(**{"feeds-0-multiplier_ppm": "2.5"})
    assert "A row in which you entered 2.5 is no longer on this page." in page.text
    assert page.text.count("no longer on this page") == 1


def test_a_sale_carries_on_the_terms_that_someone_else_has_just_set(provider, opens, ann):
    agreement = make_agreement(provider, resource="DAM", tariff="wapa-cvp-gi", bandwidth_kw=5000)
    page = opens(f"{ADMIN}tariffs/agreement/{agreement.pk}/hand-over/")
    change(ann, agreement, bandwidth_kw=8000, end_date=date(2030, 1, 31))
    page.send(start_date="2025-06-16", customer=str(make_customer("ELM").pk))
    assert "was 5 and is now 8." in page.text
    assert "Last day of service was blank and is now Jan 31, 2030." in page.text
    page.send()
    assert type(agreement).objects.get(customer__code="ELM").bandwidth_kw == 8000
