"""Runs, explanations, invoices, payments and disputes."""

import csv
import io
import zipfile
from decimal import Decimal

import pytest

from billing.disputes.actions.escrow import record_escrow
from billing.disputes.models import Attachment
from billing.invoices.actions.holds import hold_invoice
from billing.invoices.actions.issuing import issue_run
from billing.settlement.models import Line, Run
from billing.settlement.queries.problems import Problem
from customers.models import Resource
from tests.billing.api.steps import answer, api_as, dispute_with_a_note, wrong_fields
from tests.billing.invoices.steps import approved, correct_alder
from tests.billing.settlement.explaining.months import put_busy_month, put_sale
from tests.billing.settlement.steps import settle
from tests.factories import make_customer, put_meter, put_simple_month, run_jobs


@pytest.fixture
def alder(provider):
    return api_as(provider, customers=[make_customer()])


def total(rows):
    return sum(Decimal(row["amount"]) for row in rows)


def hour_path(run_id, resource="ALDER-LOAD", position=34):
    return f"runs/{run_id}/resources/{Resource.objects.get(code=resource).pk}/hours/{position}/"


def test_a_month_is_checked_mended_settled_and_explained(provider, api):
    put_simple_month(provider)
    put_meter(provider, "ALDER-LOAD", at={34: None})
    [problem] = api.read("months/2025-06/check/")["problems"]
    refused = api.post("runs/", {"month": "2025-06"})
    assert (problem["kind"], refused.status_code) == ("missing_meter", 409)
    assert "ALDER-LOAD: no meter value in Jun 2, 2025 HE11" in refused.json()["detail"]

    late = {"series": problem["series"], "starts_at": "2025-06-02T10:00:00-07:00", "value": "130"}
    api.add("hours/", name="Late reading", values=[late])
    assert api.read("months/2025-06/check/")["can_settle"]
    run = api.add("runs/", month="2025-06")
    assert (run["state"], run["percent_done"], api.add("runs/", month="2025-06")["id"]) == ("settling", 0, run["id"])
    run_jobs()
    assert api.read(f"runs/{run['id']}/")["percent_done"] == 100
    assert [draft["total"] for draft in api.rows(f"drafts/?run={run['id']}")] == ["1330.00", "-97.50", "-32.50"]

    hour = api.read(hour_path(run["id"]))
    assert (hour["deviation_mwh"], hour["amount"], hour["penalty"]) == ("-30.000", "1330.00", "130.00")
    assert (total(hour["portions"]), hour["meters"][0]["origin"]["name"]) == (1330, "Late reading")
    assert api.get(hour_path(run["id"], position=720)).status_code == 404

    Run.objects.update(state=Run.State.CREDITING)
    assert (api.rows("drafts/"), api.rows("lines/"), api.get(hour_path(run["id"])).status_code) == ([], [], 404)


def test_every_line_of_every_tariff_is_the_sum_of_its_explanation(api, analyst):
    put_busy_month(analyst)
    run = settle(analyst)
    lines = api.rows("lines/?limit=1000")
    assert {line["kind"] for line in lines} == set(Line.Kind)
    for line in lines:
        explained = api.read(f"lines/{line['id']}/explanation/")
        if explained["host"]:
            assert total(explained["host"]["spans"]) == Decimal(line["amount"])
        elif not (explained["account"] or explained["adjustment"]):
            assert total(explained["hours"] + explained["pool_hours"]) == Decimal(line["amount"])
        if explained["hours"]:
            hour = api.read(f"runs/{run.pk}/resources/{line['resource']}/hours/{explained['hours'][0]['position']}/")
            waived = Decimal(hour["waiver"]["waived"] if hour["waiver"] else 0)
            assert total(hour["portions"]) - waived == Decimal(hour["amount"])


def test_a_runs_warning_has_null_for_what_it_is_not_about(api, june):
    run_id, words = june["ALDER"].run_id, {"kind": "opening", "subject": "ALDER-LOAD", "message": "it is left."}
    stored = Problem(**words, resource_id=7).model_dump(exclude_defaults=True)
    Run.objects.filter(pk=run_id).update(warnings=[stored])
    assert api.read(f"runs/{run_id}/")["warnings"] == [words | {"resource": 7, "series": None}]


def test_an_auditor_fetches_a_runs_bundle(provider, june):
    api = api_as(provider, "auditor")
    path = f"bundles/{api.add('bundles/', run=june['ALDER'].run_id)['id']}/"
    assert api.get(f"{path}file/").status_code == 409
    run_jobs()
    content = api.get(f"{path}file/").getvalue()
    assert (len(content), zipfile.ZipFile(io.BytesIO(content)).testzip()) == (api.read(path)["size_bytes"], None)


def test_an_invoice_comes_with_its_lines_pdf_and_hours(alder, june):
    [invoice] = alder.rows("invoices/?month=2025-06")
    path = f"invoices/{invoice['id']}/"
    assert (invoice["total"], total(alder.rows(f"invoice-lines/?invoice={invoice['id']}"))) == ("1330.00", 1330)
    assert alder.get(f"{path}pdf/", Accept="application/pdf").getvalue().startswith(b"%PDF")
    assert total(csv.DictReader(io.StringIO(alder.get(f"{path}hours/").getvalue().decode("utf-8-sig")))) == 1330
    assert alder.get(f"{path}hours/?format=xlsx").getvalue().startswith(b"PK")


def test_a_payment_lowers_what_is_open_until_it_is_reversed(api, alder, june):
    def owed():
        return alder.rows("invoices/")[0]["open_amount"], alder.rows("customers/")[0]["balance"]

    body = {"customer": june["ALDER"].customer_id, "amount": "330.01", "note": "Always late"}
    assert wrong_fields(api.post("payments/", body | {"invoice": june["BIRCH"].pk})) == ["invoice"]
    assert wrong_fields(api.post("payments/", body | {"paid_date": "2190-01-01"})) == ["paid_date"]
    payment = api.add("payments/", **body, invoice=june["ALDER"].pk)
    assert (owed(), alder.rows("payments/")) == (("999.99", "999.99"), [payment | {"note": None}])
    path = f"payments/{payment['id']}/reversal/"
    assert answer(api.post(path, {"reason": "Bounced"}))["amount"] == "-330.01"
    assert (owed(), api.post(path, {"reason": "Again"}).status_code) == (("1330.00", "1330.00"), 409)


def test_a_customer_reads_its_own_issued_records_and_no_others(api, alder, june, analyst):
    theirs = june["BIRCH"]
    dispute_with_a_note(analyst, theirs)
    api.add("payments/", customer=theirs.customer_id, amount="5")
    assert [alder.rows(f"{name}/") for name in ("payments", "disputes", "dispute-messages")] == [[], [], []]
    assert alder.rows(f"invoice-lines/?invoice={theirs.pk}") == []
    hidden = [
        *(f"invoices/{theirs.pk}/{part}" for part in ("", "pdf/", "hours/")),
        *(f"customers/{theirs.customer_id}/", f"lines/{theirs.lines.get().line_id}/explanation/"),
        *(hour_path(theirs.run_id, "BIRCH-LOAD"), f"dispute-attachments/{Attachment.objects.first().pk}/file/"),
    ]
    assert {(api.get(path).status_code, alder.get(path).status_code) for path in hidden} == {(200, 404)}
    staff_only = ["runs/", "drafts/", "lines/", "series/", "resources/", "events/", "bundles/", "months/2025-06/check/"]
    assert {alder.get(path).status_code for path in staff_only} == {403}

    assert alder.read(f"lines/{alder.rows('invoice-lines/')[0]['line']}/explanation/")["hours"]
    hour = alder.get(hour_path(theirs.run_id))
    assert answer(hour)["pool"]["pool"] == "130.00"
    assert not any(word in hour.text for word in ("BIRCH", "Typed", "Test data"))


def test_a_customer_sees_no_draft_and_no_run_that_is_held_from_it(provider, alder, june, analyst, approver):
    correct_alder(provider, 140)
    run = approved(analyst, approver)
    paths = [hour_path(run.pk), f"lines/{run.lines.filter(customer=make_customer()).first().pk}/explanation/"]
    assert [alder.get(path).status_code for path in paths] == [404, 404]
    hold_invoice(analyst, run, make_customer(), reason="Under review")
    issue_run(analyst, run)
    assert [alder.get(path).status_code for path in paths] == [404, 404]


def test_the_hours_of_a_sold_resource_are_its_owners(provider, alder, analyst, approver):
    put_sale(provider)
    run = approved(analyst, approver)
    issue_run(analyst, run)
    assert [alder.get(hour_path(run.pk, "PLANT", position)).status_code for position in (34, 400)] == [200, 404]


def test_a_customer_gets_no_internal_note_or_its_attachment(api, alder, june, analyst):
    record_escrow(analyst, dispute_with_a_note(analyst, june["ALDER"]), 300)
    [dispute] = api.rows("disputes/?status=open")
    assert (dispute["amount"], dispute["escrow_amount"], len(dispute["invoice_lines"])) == ("5.00", "3.00", 1)
    assert alder.rows("disputes/") == [dispute | {"deadline_date": None}]
    opening, note, escrow = api.rows(f"dispute-messages/?dispute={dispute['id']}")
    assert alder.rows("dispute-messages/") == [opening, escrow]
    own, internal = (f"dispute-attachments/{each['attachments'][0]['id']}/file/" for each in (opening, note))
    assert (alder.get(own).getvalue(), api.get(internal).getvalue()) == (b"our reading", b"staff only")
    assert alder.get(internal).status_code == alder.get(f"dispute-messages/{note['id']}/").status_code == 404
