import csv
import io
from decimal import Decimal

from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.receivables.actions.payments import record_payment
from tests.billing.disputes.steps import dispute_of, portal_user
from tests.billing.invoices.steps import close_month, correct_alder
from tests.billing.portal.steps import PORTAL, page_of, publish
from tests.factories import JUNE, put_meter, put_simple_month


def count_queries(client, path):
    with CaptureQueriesContext(connection) as queries:
        assert client.get(path).status_code == 200
    return len(queries)


def test_the_overview_shows_the_balance_and_payments_without_staffs_notes(client, analyst, june):
    record_payment(analyst, june["ALDER"].customer, 33_000, reference="ACH 7", note="Slow payer")
    for path in (PORTAL, page_of(rest="statement/")):
        text = client.get(path).text
        assert "$1,000.00" in text
        assert "ACH 7" in text
        assert "Slow payer" not in text


def test_the_queries_of_home_do_not_grow_with_history(provider, client, alder, analyst, approver, dispute):
    publish(provider)
    record_payment(analyst, dispute.customer, 100)
    before = count_queries(client, PORTAL)
    for step in (1, 2, 3):
        put_simple_month(provider, JUNE.plus(step))
        dispute_of(alder, close_month(analyst, approver, JUNE.plus(step))["ALDER"])
        record_payment(analyst, dispute.customer, 100)
    assert count_queries(client, PORTAL) == before


def test_a_user_of_several_customers_chooses_among_their_balances(provider, signed_in, june):
    two, five = (signed_in(portal_user(provider, "ALDER", "BIRCH", *more)) for more in ("", "XYZ"))
    rows = two.get(PORTAL).context["rows"]
    assert [(customer.code, cents) for customer, cents, _ in rows] == [("ALDER", 133_000), ("BIRCH", -9_750)]
    assert count_queries(two, PORTAL) == count_queries(five, PORTAL)
    assert "Switch account" in two.get(page_of("BIRCH")).text


def test_an_invoices_pdf_and_hours_download(client, june):
    address = f"{PORTAL}invoices/{june['ALDER'].pk}/"
    assert client.get(f"{address}pdf/").getvalue().startswith(b"%PDF")
    rows = csv.DictReader(io.StringIO(client.get(f"{address}hours.csv").getvalue().decode("utf-8-sig")))
    assert sum(Decimal(row["amount"] or 0) for row in rows) == 1330


def test_penalties_add_up_by_month_resource_and_hour_as_last_billed(provider, client, analyst, approver, june):
    july = JUNE.plus(1)
    put_simple_month(provider, july)
    put_meter(provider, "ALDER-LOAD", at={0: 130}, month=july)
    close_month(analyst, approver, july)
    correct_alder(provider, 115)
    close_month(analyst, approver)

    both = client.get(page_of(rest="penalties/")).context
    assert [draft.penalty_cents for draft, _ in both["months"]] == [26_000, 4_000]
    assert [(each.resource, each.penalty_cents) for each in both["resources"]] == [("ALDER-LOAD", 30_000)]
    assert {hour.name: hour.cents for hour in both["hours"] if hour.cents} == {"HE01": 13_000, "HE11": 17_000}
    one = client.get(page_of(rest="penalties/?month=2025-06")).context
    assert [(hour.position, hour.penalty_cents) for hour in one["costliest"]] == [(34, 4_000)]


def test_a_pale_brand_color_is_darkened(provider, client, june):
    provider.brand_color = "#ffff00"
    provider.save()
    assert 'href="/brand/ffff00.css"' in client.get(PORTAL).text
    assert "#ffff00" not in client.get("/brand/ffff00.css").text
