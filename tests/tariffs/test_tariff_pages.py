from datetime import date

import pytest

from customers.access.tenancy import provider_scope
from tariffs.definitions import shipped_definitions
from tariffs.models import BilledMonth, PriceIndex, Tariff, TariffVersion
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_agreement, make_provider, make_tariff, put_simple_month
from tests.tariffs.pages import ADMIN, errors, submit

TARIFFS = f"{ADMIN}/tariffs"


@pytest.fixture
def client(administrator, signed_in):
    return signed_in(administrator)


def adopt(client, code, **typed):
    return submit(
        client.get(f"{TARIFFS}/adopt/?code={code}"), {"start_month": "2020-01", "price_index": "hub", **typed}
    )


def test_adopting_creates_the_indexes_and_a_second_click_adds_nothing(client):
    assert "greater of the index" in client.get(f"{TARIFFS}/adopt/?code=wapa-cvp-gi").text
    assert "actual cost" in errors(adopt(client, "wapa-cvp-gi"))["cost_index"]
    assert not PriceIndex.objects.exists()

    adopt(client, "wapa-cvp-gi", cost_index="cost", disposal_index="dump")

    assert "already have" in errors(adopt(client, "wapa-cvp-gi", cost_index="cost"))["__all__"]
    version = TariffVersion.objects.get()
    assert version.definition == shipped_definitions()["wapa-cvp-gi"]
    assert list(map(str, (version.price_index, version.cost_index, version.disposal_index))) == ["hub", "cost", "dump"]
    assert client.get(f"{TARIFFS}/adopt/").text.count("Adopted") == 1


@pytest.mark.parametrize(
    ("first", "last", "warned"),
    [("2016-10", "2021-09", False), ("2016-09", "2021-09", True), ("2016-10", "2021-10", True), ("2016-10", "", True)],
)
def test_months_outside_the_texts_dates_are_warned_of(client, first, last, warned):
    page = adopt(client, "wapa-dsw-gi2", start_month=first, end_month=last)

    assert ("Check that it applies outside those dates" in page.text) == warned


def test_a_template_is_marked_until_confirmed_even_once_frozen_and_a_draft_always(provider, client):
    template, draft = (make_tariff(provider, code).versions.get() for code in ("ferc-4", "bpa-gi-2002"))
    TariffVersion.objects.update(frozen_at=template.created_at)
    assert ">Template<" in client.get(f"{TARIFFS}/").text
    assert client.get(f"{TARIFFS}/versions/{template.pk}/confirm/").status_code == 405

    client.post(f"{TARIFFS}/versions/{template.pk}/confirm/")

    assert "is not a template" in client.post(f"{TARIFFS}/versions/{draft.pk}/confirm/", follow=True).text
    page = client.get(f"{TARIFFS}/").text
    assert ">Template<" not in page
    assert ">Draft<" in page


def test_a_tariff_is_shown_in_words_and_as_a_picture(provider, auditor, signed_in):
    page = signed_in(auditor).get(f"{TARIFFS}/{make_tariff(provider, 'bpa-gi-2002').pk}/")

    for words in ("Up to the greater of 7.5% and 10 MW", "Not for wind or resources in testing", "like tax brackets"):
        assert words in page.text
    columns = sorted(page.context["picture"].columns, key=lambda column: column.x)
    assert [column.label for column in columns] == ["125%", "110%", "Account", "Account", "90%", "75%"]
    assert "New version" not in page.text


def test_a_change_of_index_needs_its_posting_date_and_warns_of_short_notice(provider, client):
    address = f"{TARIFFS}/{make_tariff(provider, 'bpa-gi-2002').pk}/new-version/?start_month=2025-07"
    assert "Say when" in errors(submit(client.get(address), {"price_index": "new"}))["index_posted_date"]

    late = submit(client.get(address), {"price_index": "new", "index_posted_date": "2025-06-02"})
    in_time = submit(client.get(address), {"price_index": "newer", "index_posted_date": "2025-06-01"})
    submit(client.get(address))

    assert "under the 30 days" in late.text
    assert "under the 30 days" not in in_time.text
    assert TariffVersion.objects.last().index_posted_date == date(2025, 6, 1)


def test_a_version_that_reaches_into_a_billed_month_cites_an_order(provider, client):
    tariff = make_tariff(provider)
    BilledMonth.objects.create(tariff=tariff, month=JUNE)
    form = client.get(f"{TARIFFS}/{tariff.pk}/new-version/?start_month=2025-01")

    assert "June 2025 has been billed" in errors(submit(form))["order_reference"]
    assert "ER25-1" in submit(form, {"order_reference": "ER25-1"}).text
    assert TariffVersion.in_force(JUNE)[tariff.pk].number == 2


def test_only_a_version_that_no_run_has_used_can_be_withdrawn(provider, client, analyst):
    put_simple_month(provider)
    settle(analyst)
    make_agreement(provider, resource="DAM", tariff="pge-10")
    make_tariff(provider, "ferc-4")

    used, agreed, spare = (
        submit(client.get(f"{TARIFFS}/versions/{version.pk}/withdraw/")) for version in TariffVersion.objects.all()
    )

    assert "it is frozen" in errors(used)["__all__"]
    assert "it has agreements" in errors(agreed)["__all__"]
    assert "is withdrawn" in spare.text
    assert TariffVersion.objects.count() == Tariff.objects.count() == 2


def test_only_an_administrator_changes_tariffs_and_only_their_own(provider, client, analyst, signed_in):
    def changing(tariff):
        version = tariff.versions.get().pk
        return [
            f"{tariff.pk}/new-version",
            f"{tariff.pk}/copy",
            f"versions/{version}/confirm",
            f"versions/{version}/withdraw",
        ]

    own, staff = make_tariff(provider), signed_in(analyst)
    with provider_scope(other := make_provider("other")):
        theirs = make_tariff(other)
        foreign = changing(theirs)

    assert {staff.post(f"{TARIFFS}/{path}/").status_code for path in ["adopt", *changing(own)]} == {403}
    assert {client.post(f"{TARIFFS}/{path}/").status_code for path in foreign} == {404}
    missing = [f"{theirs.pk}/", f"{theirs.pk}/calculator/", f"{own.pk}/?version=x", f"{10**30}/", "adopt/?code=x"]
    assert {client.get(f"{TARIFFS}/{path}").status_code for path in missing} == {404}
