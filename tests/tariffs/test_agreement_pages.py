from datetime import date

import pytest

from customers.access.tenancy import provider_scope
from customers.models import Activity
from tariffs.models import Agreement, PriceIndex
from tests.billing.settlement.steps import settle, totals
from tests.factories import (
    make_agreement,
    make_customer,
    make_provider,
    make_tariff,
    put_meter,
    put_prices,
    put_simple_month,
)
from tests.tariffs.pages import ADMIN, errors, submit

AGREEMENTS, INDEXES = f"{ADMIN}/tariffs/agreement", f"{ADMIN}/tariffs/priceindex"


def test_only_terms_that_some_adopted_tariff_allows_are_offered(provider, analyst, signed_in):
    make_tariff(provider, "pge-4")
    assert "bandwidth_kw" not in signed_in(analyst).get(f"{AGREEMENTS}/add/").text

    make_tariff(provider, "wapa-cvp-gi")
    page = signed_in(analyst).get(f"{AGREEMENTS}/add/").text
    assert "Only under wapa-cvp-gi." in page
    assert "settle_in_energy" not in page


@pytest.mark.parametrize(
    ("tariff", "typed", "field", "message"),
    [
        ("pge-10", {"bandwidth_kw": "5"}, "bandwidth_kw", "does not leave this"),
        ("pge-10", {"settle_in_energy": "on"}, "settle_in_energy", "has no settlement in energy"),
        ("wapa-cvp-gi", {}, "bandwidth_ppm", "needs a bandwidth"),
        ("wapa-cvp-gi", {"bandwidth_kw": "-1"}, "bandwidth_kw", "greater than or equal to 0"),
        ("pge-4", {}, "tariff", "is for loads"),
        ("pge-10", {"start_date": "2020-12-31"}, "start_date", "overlaps"),
        ("pge-10", {"start_date": "0001-01-01"}, "start_date", "Enter a date between"),
        ("pge-10", {"end_date": "2020-01-01"}, "end_date", "before the first"),
    ],
)
def test_a_wrong_agreement_is_refused_beside_its_field(provider, analyst, signed_in, tariff, typed, field, message):
    earlier = make_agreement(provider, resource="DAM", tariff="wapa-dsw-gi2", end_date=date(2020, 12, 31))
    make_tariff(provider, "wapa-cvp-gi")
    names = {
        "customer": earlier.customer_id,
        "resource": earlier.resource_id,
        "tariff": make_tariff(provider, tariff).pk,
    }

    page = submit(signed_in(analyst).get(f"{AGREEMENTS}/add/"), {**names, "start_date": "2021-01-01", **typed})

    assert message in errors(page)[field]
    assert Agreement.objects.count() == 1


def test_a_bandwidth_is_typed_and_listed_in_percent_and_megawatts(provider, analyst, signed_in):
    agreement = make_agreement(provider, resource="DAM", tariff="wapa-cvp-gi", bandwidth_kw=5000)

    page = submit(signed_in(analyst).get(f"{AGREEMENTS}/{agreement.pk}/change/"), {"bandwidth_ppm": "1.5"})

    assert "Bandwidth of the greater of 1.5% and 5 MW" in page.text
    assert Agreement.objects.get().bandwidth_ppm == 15_000


def test_a_sale_ends_one_agreement_and_bills_each_owner_for_its_own_days(provider, analyst, signed_in):
    put_simple_month(provider)
    put_meter(provider, "ALDER-LOAD", 100, {359: 101, 360: 103})
    seller = Agreement.objects.get(resource__code="ALDER-LOAD")
    form, other_tab = (signed_in(analyst).get(f"{AGREEMENTS}/{seller.pk}/hand-over/") for _ in range(2))
    sale = {"start_date": "2025-06-16", "customer": make_customer("ELM").pk, "reason": "Sold"}

    assert "The old agreement ends on Jun 15, 2025" in submit(form, sale).text
    told = submit(other_tab, sale)
    assert "Last day of service was blank and is now" in errors(told)["__all__"]
    assert "already ends on Jun 15, 2025" in errors(submit(told, sale))["start_date"]
    assert totals(settle(analyst)) == {"ALDER": 4_000, "BIRCH": 0, "CEDAR": 0, "ELM": 12_000}
    assert Activity.objects.filter(reason="Sold").count() == 2


def test_a_change_of_tariff_keeps_the_last_day_and_is_saved_whole_or_not_at_all(provider, analyst, signed_in):
    old = make_agreement(provider, resource="DAM", tariff="pge-10", end_date=date(2030, 1, 1))
    change = {"start_date": "2025-06-16", "tariff": make_tariff(provider, "wapa-cvp-gi").pk}
    form = signed_in(analyst).get(f"{AGREEMENTS}/{old.pk}/hand-over/")

    assert "needs a bandwidth" in errors(submit(form, change))["bandwidth_ppm"]
    assert "Nothing would change" in errors(submit(form, {"start_date": "2025-06-16"}))["__all__"]
    assert "after Jan 1, 2015" in errors(submit(form, change | {"start_date": "2015-01-01"}))["start_date"]
    assert Agreement.objects.get().end_date == date(2030, 1, 1)

    submit(form, change | {"bandwidth_kw": "5"})
    assert list(Agreement.objects.values_list("tariff__code", "end_date")) == [
        ("pge-10", date(2025, 6, 15)),
        ("wapa-cvp-gi", date(2030, 1, 1)),
    ]


def test_an_auditor_reads_agreements_and_nobody_reaches_another_providers(provider, analyst, auditor, signed_in):
    own = make_agreement(provider, end_date=date(2016, 1, 1))
    with provider_scope(other := make_provider("other")):
        foreign = make_agreement(other, resource="FOREIGN")
    client = signed_in(auditor)

    assert "Sell or change" not in client.get(f"{AGREEMENTS}/{own.pk}/change/").text
    assert client.get(f"{AGREEMENTS}/{own.pk}/hand-over/").status_code == 403
    assert list(client.get(f"{AGREEMENTS}/?service=ended").context["cl"].result_list) == [own]
    assert not client.get(f"{AGREEMENTS}/?service=current").context["cl"].result_list
    assert signed_in(analyst).get(f"{AGREEMENTS}/{foreign.pk}/hand-over/").status_code == 404
    form = signed_in(analyst).get(f"{AGREEMENTS}/{own.pk}/hand-over/")
    assert "customer" in errors(submit(form, {"start_date": "2015-06-01", "customer": foreign.customer_id}))


def test_an_index_keeps_its_code_and_shows_its_use(provider, analyst, signed_in):
    make_tariff(provider)
    put_prices(provider, 40)
    client, index = signed_in(analyst), PriceIndex.objects.get()
    assert "already in use" in " ".join(errors(submit(client.get(f"{INDEXES}/add/"), {"code": "mid-c"})).values())

    page = client.get(f"{INDEXES}/{index.pk}/change/")
    assert "pge-4 version 1" in page.text
    assert "June 2025" in submit(page, {"code": "other", "name": "Mid-Columbia"}).text
    assert PriceIndex.objects.values_list("code", "name").get() == ("mid-c", "Mid-Columbia")


@pytest.mark.parametrize("junk", ["abc", "9" * 30, "1\x00"])
def test_a_customer_that_is_no_id_is_refused_beside_its_field(provider, analyst, signed_in, junk):
    agreement, client = make_agreement(provider), signed_in(analyst)

    for path in ("change", "hand-over"):
        assert "customer" in errors(submit(client.get(f"{AGREEMENTS}/{agreement.pk}/{path}/"), {"customer": junk}))


@pytest.mark.parametrize(("typed", "ppm", "is_warned"), [("1.5%", 15_000, False), ("0.015", 150, True)])
def test_a_bandwidth_is_read_with_its_sign_and_a_fraction_is_warned_of(
    provider, analyst, signed_in, typed, ppm, is_warned
):
    agreement = make_agreement(provider, resource="DAM", tariff="wapa-cvp-gi", bandwidth_kw=3000)

    page = submit(signed_in(analyst).get(f"{AGREEMENTS}/{agreement.pk}/change/"), {"bandwidth_ppm": typed})

    assert Agreement.objects.get().bandwidth_ppm == ppm
    assert ("This is 0.015%, which is very low. For 1.5%, enter 1.5." in page.text) == is_warned
