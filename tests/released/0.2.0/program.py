"""A provider's own script, written for 0.2.0. It bills one customer of each kind, and prints what it saw."""

import json
import os
import time
from datetime import date, timedelta

import django

from customers.values.months import Month, month_hours

JUNE = Month("2025-06")
ZONE = "America/Los_Angeles"
# At $40, ALDER is 30 MWh short in one hour, for $1,330.00. The others share its $130.00 penalty by their loads.
CUSTOMERS = {"ALDER": ("fed", 100), "BIRCH": ("internal", 150), "CEDAR": ("invoiced", 50)}


def set_up(system):
    from billing.intake.actions.storing import HourValue, store_hours
    from customers.actions.records import save_record
    from customers.actions.resources import save_resource
    from customers.models import Customer, Feed, Resource
    from tariffs.actions.versions import adopt_tariff
    from tariffs.definitions import shipped_definitions
    from tariffs.models import Agreement, PriceIndex, Tariff

    index, hours = PriceIndex.objects.create(code="mid-c"), month_hours(JUNE, ZONE)
    adopt_tariff(system, shipped_definitions()["pge-4"], start_month=JUNE, price_index=index)
    values = [HourValue(index.series, hours.start_of(at), 40 * 10**5) for at in range(hours.count)]
    for code, (billing, mwh) in CUSTOMERS.items():
        customer = Customer(code=code, name=code, address="2 Main St", billing_email="ap@b.example", billing=billing)
        resource = Resource(code=f"{code}-LOAD", kind="load")
        save_record(system, customer)
        save_resource(system, resource)
        terms = {"tariff": Tariff.objects.get(), "start_date": date(2025, 6, 1)}
        save_record(system, Agreement(customer=customer, resource=resource, **terms))
        for series in (feed.series for feed in Feed.objects.filter(resource=resource)):
            odd = {34: 130} if (code, series.kind) == ("ALDER", "meter") else {}
            values += [HourValue(series, hours.start_of(at), odd.get(at, mwh) * 1000) for at in range(hours.count)]
    store_hours(system, values)


def bill(analyst, approver):
    from billing.disputes.actions.publishing import publish_preliminary
    from billing.invoices.actions.approving import approve_run
    from billing.invoices.actions.issuing import issue_run
    from billing.settlement.actions.runs import start_month_end

    run, deadline = start_month_end(analyst, JUNE), time.monotonic() + 300
    while run.state != "finished":
        assert run.state != "failed" and time.monotonic() < deadline, f"{run} is {run.state}"
        time.sleep(0.05)
        run.refresh_from_db()
    published = publish_preliminary(analyst, run, last_query_date=analyst.provider.local_date() + timedelta(7))
    approve_run(approver, run, results_digest=run.results_digest)
    documents = {one.customer_code: [one.number, one.total_cents] for one in issue_run(analyst, run)}
    return {"published": published.run_id == run.pk, "billed": documents}


def hand_over(analyst, approver):
    from billing.audit.actions.books import close_books
    from billing.audit.queries.verifying.checks import verify_records
    from billing.invoices.actions.feeding import confirm_loaded, make_batch

    confirm_loaded(analyst, batch := make_batch(analyst))
    return {
        "batch": [batch.number, batch.total_cents],
        "closed": [closed.month for closed in close_books(approver, JUNE)],
        "faults": verify_records(analyst, on_fault=print).fault_count,
    }


def main():
    os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
    django.setup()
    from customers.access.actors import Actor
    from customers.access.tenancy import provider_scope
    from customers.actions.members import add_member
    from customers.management.embedded_worker import embedded_worker
    from customers.models import Provider

    details = {"address": "1 Dam Road", "billing_email": "billing@cascade.example", "remittance": "ACH 000000000"}
    provider = Provider.objects.create(slug="cascade", name="Cascade Power", timezone=ZONE, **details)
    system = Actor.system(provider)
    with provider_scope(provider), embedded_worker():
        staff = [
            Actor.of(add_member(system, email=f"{role}@cascade.example", name=role, password=None, roles=[role]), "api")
            for role in ("analyst", "approver")
        ]
        set_up(system)
        print(json.dumps(bill(*staff) | hand_over(*staff)))


if __name__ == "__main__":
    main()
