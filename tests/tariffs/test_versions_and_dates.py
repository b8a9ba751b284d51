"""Every version applies when it was meant to, and every agreement has one."""

from datetime import date

import pytest

from customers.actions.checking import Way
from customers.actions.records import enter_record, remove_record
from customers.errors import Refused
from customers.models import Resource
from customers.values.months import Month
from tariffs.actions.versions import adopt_tariff, withdraw_version
from tariffs.definitions import shipped_definitions
from tariffs.models import Agreement, BilledMonth, TariffVersion
from tests.billing.api.steps import api_as
from tests.billing.invoices.steps import change_provider, close_month
from tests.factories import JUNE, make_agreement, make_customer, make_index, make_tariff, put_simple_month
from tests.tariffs.pages import ADMIN, submit

MONTHS = ("2025-10", "2025-11", "2025-12", "2026-01", "2026-04")


def adopt(actor, start, end=None, code="pge-4", **options):
    months = {"start_month": Month(start), "end_month": end and Month(end)}
    return adopt_tariff(actor, shipped_definitions()[code], price_index=make_index(), **months, **options)


def numbers(tariff):
    found = [TariffVersion.in_force(month)[tariff.pk].number for month in MONTHS]
    assert found == [tariff.version_for(month).number for month in MONTHS]
    return found


def new_agreement(provider, start_date, **terms):
    resource = Resource.objects.create(code="MILL", kind="load")
    held = {"customer": make_customer(), "resource": resource, "tariff": make_tariff(provider)}
    return Agreement(**held, start_date=start_date, **terms)


@pytest.mark.parametrize(
    ("ticked", "applied", "said"),
    [
        (None, [1, 3, 3, 2, 2], "Version 2 still applies from January 2026"),
        ("on", [1, 3, 3, 3, 3], "Version 2, which applied from January 2026, is replaced"),
    ],
)
def test_january_keeps_its_version_unless_november_is_to_replace_it(
    provider, administrator, signed_in, ticked, applied, said
):
    tariff, client = make_tariff(provider), signed_in(administrator)
    address = f"{ADMIN}/tariffs/{tariff.pk}/new-version/"
    submit(client.get(address), {"start_month": "2026-01"})

    page = submit(client.get(address), {"start_month": "2025-11", "replace_later": ticked})

    assert numbers(tariff) == applied
    assert said in page.text
    assert page.context["previous"].number == 1


def test_an_earlier_version_fills_the_months_that_a_later_one_leaves(provider, administrator):
    tariff = make_tariff(provider)
    january = adopt(administrator, "2026-01", "2026-03")
    BilledMonth.objects.create(tariff=tariff, month="2026-01")

    adopt(administrator, "2025-11")
    assert numbers(tariff) == [1, 3, 3, 2, 3]
    withdraw_version(administrator, january)
    assert numbers(tariff) == [1, 3, 3, 3, 3]


def test_the_api_keeps_later_versions_but_for_months_that_it_names(provider, administrator):
    tariff, api = make_tariff(provider), api_as(provider, "administrator", "analyst")
    adopt(administrator, "2026-01")
    body = {"definition": "pge-4", "price_index": make_index().pk, "start_month": "2025-11"}

    kept = api.post("tariff-versions/", body | {"follows": 2}).json()
    assert "Version 2 still applies" in kept["warnings"][0]["message"]
    named = api.post("tariff-versions/", body | {"follows": 3, "end_month": "2026-01"}).json()
    assert "now applies only from February 2026" in named["warnings"][0]["message"]
    assert numbers(tariff) == [1, 4, 4, 4, 2]
    api.post("tariff-versions/", body | {"follows": 4, "replace_later": True})
    assert numbers(tariff) == [1, 5, 5, 5, 5]


@pytest.mark.parametrize("way", [Way.FORM, Way.API, Way.TABLE])
def test_an_agreement_cannot_start_before_its_tariff(provider, analyst, way):
    with pytest.raises(Refused, match="the next starts in January 2015"):
        enter_record(analyst, new_agreement(provider, date(2014, 12, 31)), way)


def test_before_go_live_a_table_only_warns_and_the_agreement_can_still_be_edited(provider, analyst):
    change_provider(analyst, go_live_month=JUNE)
    agreement = new_agreement(provider, date(2014, 12, 31))

    [warning] = enter_record(analyst, agreement, Way.TABLE)
    agreement.end_date = date(2025, 1, 1)

    assert "has no version for this day" in warning.message
    assert enter_record(analyst, agreement, Way.FORM) == [warning]


def test_an_agreement_is_told_of_its_tariffs_end_and_cannot_start_after_it(provider, administrator):
    adopt(administrator, "2025-01", "2025-12")
    agreement = new_agreement(provider, date(2026, 1, 1))

    with pytest.raises(Refused, match="no version from January 2026"):
        enter_record(administrator, agreement, Way.FORM)
    agreement.start_date = date(2025, 6, 1)
    [warning] = enter_record(administrator, agreement, Way.FORM)
    assert "no version from January 2026" in warning.message


def test_the_version_that_an_agreement_starts_under_is_withdrawn_only_once_replaced(provider, administrator):
    first = make_agreement(provider).tariff.versions.get()
    adopt(administrator, "2026-01")

    with pytest.raises(Refused, match="first month of service of ALDER-LOAD"):
        withdraw_version(administrator, first)
    adopt(administrator, "2015-01")
    withdraw_version(administrator, first)
    assert numbers(first.tariff) == [3, 3, 3, 2, 2]


@pytest.mark.parametrize(
    ("change", "is_told"),
    [
        ({"end_date": date(2025, 6, 15)}, True),
        ({"end_date": date(2025, 5, 31)}, True),
        ({"start_date": date(2025, 6, 2)}, True),
        ({"pass_through_only": True}, True),
        ({"end_date": date(2025, 6, 30)}, False),
        ({"start_date": date(2025, 6, 1)}, False),
    ],
)
def test_a_change_inside_an_issued_month_says_to_resettle_it(provider, analyst, approver, change, is_told):
    put_simple_month(provider)
    close_month(analyst, approver)
    agreement = Agreement.objects.first()
    vars(agreement).update(change)

    said = [warning.message.partition(":")[0] for warning in enter_record(analyst, agreement, Way.FORM)]

    assert said == ["This changes June 2025, which has been issued. Resettle it"] * is_told


def test_so_do_a_sale_and_a_deletion(provider, analyst, approver, signed_in):
    put_simple_month(provider)
    close_month(analyst, approver)
    sold, _, deleted = Agreement.objects.all()
    form = signed_in(analyst).get(f"{ADMIN}/tariffs/agreement/{sold.pk}/hand-over/")

    page = submit(form, {"start_date": "2025-06-16", "customer": make_customer("BIRCH").pk, "reason": "Sold"})

    assert page.text.count("This changes June 2025") == 1
    assert "Resettle it" in remove_record(analyst, deleted, Way.API)[0].message
