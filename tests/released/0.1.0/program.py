"""A provider's own script, written for 0.1.0. It bills June in an empty, migrated home, and prints what it saw."""

import io
import json
import os
import time

import django
from customers.months import Month, month_hours

JUNE = Month("2025-06")
ZONE = "America/Los_Angeles"
# At $40, ALDER is 30 MWh short in one hour, for $1,330.00. The others share its $130.00 penalty by their loads.
LOADS_MWH = {"ALDER": 100, "BIRCH": 150, "CEDAR": 50}


def csv(*lines):
    return "\n".join([*lines, ""]).encode()


def wait(record, state):
    deadline = time.monotonic() + 300
    while record.state != state:
        assert record.state != "failed" and time.monotonic() < deadline, f"{record} is {record.state}"
        time.sleep(0.05)
        record.refresh_from_db()
    return record


def set_up(system):
    from billing.folders.tables import TABLES
    from billing.folders.tables.importing import import_table, try_import
    from customers.records import save_record
    from customers.resources import save_resource
    from tariffs.versions import adopt_tariff

    from customers.models import Customer, Resource
    from tariffs.definitions import shipped_definitions
    from tariffs.models import PriceIndex

    index = PriceIndex.objects.create(code="mid-c")
    adopt_tariff(system, shipped_definitions()["pge-4"], start_month=Month("2025-01"), price_index=index)
    for code in LOADS_MWH:
        save_record(system, Customer(code=code, name=code, address="2 Main St", billing_email=f"ap@{code}.example"))
        save_resource(system, Resource(code=f"{code}-LOAD", kind="load"))
    rows = csv("customer,resource,tariff,service_start", *(f"{c},{c}-LOAD,pge-4,2025-01-01" for c in LOADS_MWH))
    tried = try_import(system, TABLES["agreements"], rows, "agreements.csv")
    done = import_table(system, TABLES["agreements"], rows, "agreements.csv", digest=tried.digest)
    return {"agreements": len(done.changes), "faults in them": len(tried.faults)}


def load_hours(analyst):
    from billing.intake.storing import HourValue, store_hours
    from billing.intake.uploads.confirming import confirm_upload
    from billing.intake.uploads.receiving import receive_file

    from tariffs.models import PriceIndex

    hours, series = month_hours(JUNE, ZONE), PriceIndex.objects.get().series
    store_hours(analyst, [HourValue(series, hours.start_of(at), 40 * 10**5) for at in range(hours.count)])
    rows = [
        f"{code}-LOAD,{hours.stamp(at)},{mwh},{130 if (code, at) == ('ALDER', 34) else mwh}"
        for code, mwh in LOADS_MWH.items()
        for at in range(hours.count)
    ]
    file = io.BytesIO(csv("resource,hour_start,scheduled_mwh,actual_mwh", *rows))
    upload = wait(receive_file(analyst, file, "june.csv"), "review")
    confirm_upload(analyst, upload, seen_revision=upload.revision)
    wait(upload, "imported")


def bill(analyst, approver):
    from billing.invoices.approving import approve_run
    from billing.invoices.issuing import issue_run
    from billing.settlement.runs import start_month_end

    from customers.errors import NotAllowed

    run = wait(start_month_end(analyst, JUNE), "finished")
    try:
        approve_run(analyst, run, results_digest=run.results_digest)
    except NotAllowed:
        approve_run(approver, run, results_digest=run.results_digest)
    return run, {invoice.customer_code: invoice for invoice in issue_run(analyst, run)}


def collect(analyst, invoice):
    from billing.receivables.importing import PaymentsFile
    from billing.receivables.importing.files import import_entries
    from billing.receivables.payments import record_payment

    typed = record_payment(analyst, invoice.customer, 30_00, paid_date=invoice.issue_date, invoice=invoice)
    bank = csv("customer,date,amount,invoice,reference", f"ALDER,{invoice.issue_date},1300.00,{invoice.number},ACH 1")
    imported = import_entries(analyst, PaymentsFile(analyst, bank, "bank.csv"))
    return {"paid": [payment.amount_cents for payment in (typed, *imported)]}


def audit(system, run):
    from billing.audit.exports.requests import download_export, request_export
    from billing.audit.verifying.checks import verify_records
    from billing.folders.bundles.requests import request_bundle, take_bundle

    export = wait(request_export(system, "invoices", JUNE, JUNE), "done")
    bundle = wait(request_bundle(system, run), "ready")
    return {
        "exported": [export.row_count, b"1330.00" in download_export(system, export).getvalue()],
        "bundle is a zip": take_bundle(system, bundle).getvalue().startswith(b"PK"),
        "faults": verify_records(system, on_fault=print).fault_count,
    }


def administer(system):
    from billing.invoices.moving_in.totals import import_totals
    from customers.invitations import invite
    from customers.providers import change_settings

    change_settings(system, {"go_live_month": JUNE})
    system.provider.refresh_from_db()
    earlier = csv("month,customer,billed", "2025-04,ALDER,10.00", "2025-05,ALDER,20.00")
    return {
        "totals billed earlier": import_totals(system, earlier, "earlier.csv"),
        "invited": invite(system, email="auditor@cascade.example", roles=["auditor"]).email,
    }


def main():
    os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
    django.setup()
    from customers.actors import Actor
    from customers.embedded_worker import embedded_worker
    from customers.members import add_member
    from customers.tenancy import provider_scope

    from customers.models import Provider

    details = {"address": "1 Dam Road", "billing_email": "billing@cascade.example", "remittance": "ACH 000000000"}
    provider = Provider.objects.create(slug="cascade", name="Cascade Power", timezone=ZONE, **details)
    system = Actor.system(provider)
    with provider_scope(provider), embedded_worker():
        analyst, approver = (
            Actor.of(add_member(system, email=f"{role}@cascade.example", name=role, password=None, roles=[role]), "api")
            for role in ("analyst", "approver")
        )
        seen = set_up(system) | administer(system)
        load_hours(analyst)
        run, invoices = bill(analyst, approver)
        seen["billed"] = {code: invoice.total_cents for code, invoice in invoices.items()}
        print(json.dumps(seen | collect(analyst, invoices["ALDER"]) | audit(system, run)))


if __name__ == "__main__":
    main()
