import json
from uuid import uuid4

from django.core.files.base import ContentFile
from django.test import Client

from billing.api.actions.tokens import add_service_account, create_token
from billing.disputes.actions.opening import open_dispute
from billing.disputes.actions.thread import post_message
from billing.invoices.actions.documents.numbering import issue_document
from billing.invoices.actions.feeding import make_batch
from billing.invoices.queries.documents.items import Item
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from tests.factories import make_member, run_jobs

ROOT = "/api/v1/"


class Api:
    """A client with a token. A body that is text is sent as it is."""

    def __init__(self, secret):
        self.secret = secret

    def send(self, method, path, body="", key=None, **headers):
        text = body if isinstance(body, str | bytes) else json.dumps(body)
        headers = {"Authorization": f"Bearer {self.secret}", **({"Idempotency-Key": key} if key else {}), **headers}
        address = path if path.startswith("http") else ROOT + path
        return Client().generic(method, address, text, "application/json", headers=headers)

    def get(self, path, **headers):
        return self.send("GET", path, **headers)

    def post(self, path, body, key=None):
        return self.send("POST", path, body, key)

    def patch(self, path, body):
        return self.send("PATCH", path, body)

    def delete(self, path):
        return self.send("DELETE", path)

    def read(self, path):
        return answer(self.get(path))

    def rows(self, path):
        return self.read(path)["results"]

    def add(self, path, **body):
        return answer(self.post(path, body))


def answer(response):
    assert response.status_code < 300, response.content
    return response.json()


def wrong_fields(response):
    assert response.status_code == 400, response.content
    return [error["field"] for error in response.json()["errors"]]


def api_as(provider, *roles, customers=()):
    """A new service account's client."""
    with provider_scope(provider):
        actor = Actor.system(provider)
        member = add_service_account(actor, name=f"Robot {uuid4().hex[:6]}", roles=roles, customers=customers)
        return Api(create_token(actor, member, name="Test")[1])


def dispute_with_a_note(analyst, invoice):
    user = Actor.of(make_member(analyst.provider, customers=[invoice.customer]), "portal")
    lines, evidence = [invoice.lines.first().pk], [ContentFile(b"our reading", "meter.txt")]
    dispute = open_dispute(
        user, invoice, reason="The meter was wrong", amount_cents=500, line_ids=lines, files=evidence
    )
    post_message(analyst, dispute, "Between us", files=[ContentFile(b"staff only", "note.txt")], internal=True)
    return dispute


def valid_bodies(api):
    """For each collection that takes a POST, a body that it accepts once `put_simple_month` is issued."""
    customer, resource = api.rows("customers/")[0]["id"], api.add("resources/", code="SPARE", kind="load")["id"]
    index, tariff = api.rows("indexes/")[0]["id"], api.rows("tariffs/")[0]["id"]
    meter, invoice = api.add("series/", kind="meter", name="Spare 2")["id"], api.rows("invoices/")[0]
    flags = dict.fromkeys(
        ("intermittent", "serves_load_outside", "dynamically_scheduled", "third_party_service"), False
    )
    traits = {"technology": "other", "capacity_mw": "5", **flags}
    dates = {"start_date": "2030-01-01", "end_date": "2030-12-31"}
    block = {"starts_at": "2030-01-01T10:00:00Z", "ends_at": "2030-01-01T12:00:00Z", "mw": "5"}
    return {
        "customers/": {"code": "NEW", "name": "New", "address": "1 St", "billing_email": "a@new.example"},
        "resources/": {"code": "NEW", "name": "N", "kind": "load", "testing_start_date": "2025-01-01", **traits},
        "resource-changes/": {"resource": resource, "start_date": "2030-01-01", **traits},
        "feeds/": {"resource": resource, "series": meter, "multiplier": "-1.02", **dates},
        "series/": {"kind": "schedule", "name": "Tag"},
        "hours/": {"name": "MDM", "values": [{"series": meter, "starts_at": "2025-06-02T10:00:00Z", "value": "1"}]},
        "tags/": {
            **{"name": "ETS", "starts_at": block["starts_at"], "ends_at": block["ends_at"], "points": None},
            **{"answers": {}, "tags": [{"code": "T", "source": "HUB", "sink": "FAR.LD", "blocks": [block]}]},
        },
        "points/": {"name": "SPARE.LD", "resource": resource, "move": False, "other_schedules": "end", **dates},
        "indexes/": {"code": "cob", "name": "COB"},
        "tariff-versions/": {
            **{"definition": "pge-10", "start_month": "2025-01", "end_month": "2031-01", "price_index": index},
            **{"index_posted_date": "2024-01-01", "order_reference": "1", "confirmed": False, "cost_index": None},
        },
        "agreements/": {"customer": customer, "resource": resource, "tariff": tariff, "bandwidth_mw": None, **dates},
        "events/": {
            **{"kind": "directive", "resource": resource, "authority": "RC", "reason": "Outage", "hourly_mwh": "-5"},
            **{"starts_at": "2025-06-02T10:00:00-07:00", "ends_at": "2025-06-02T12:00:00-07:00"},
        },
        "adjustments/": {"kind": "audit", "month": "2025-07", "customer": customer, "amount": "9", "instalments": 2},
        "host-rules/": {"code": "6477", "name": "Offset", "rule": "load", "start_month": "2025-06", "clause": "4"},
        "host-statements/": {
            **{"name": "June", "reason": "Initial", "first_date": "2025-06-01", "last_date": "2025-06-30"},
            "rows": [
                {"code": "6477", "starts_at": "2025-06-02T10:00:00Z", "ends_at": "2025-06-02T11:00:00Z", "amount": "3"}
            ],
        },
        "runs/": {"month": "2025-06", "kind": "month_end"},
        "bundles/": {"run": invoice["run"], "with_sources": False},
        "payments/": {
            **{"customer": invoice["customer"], "invoice": invoice["id"], "amount": "1", "paid_date": "2025-07-01"},
            **{"reference": "ACH", "note": "Short paid"},
        },
    }


def fill_every_collection(api, analyst, invoice):
    for path, body in valid_bodies(api).items():
        answer(api.post(path, body))
        run_jobs()
    dispute_with_a_note(analyst, invoice)
    issue_document(analyst, invoice.customer, "cash_out", [Item("cash_out", "Balance", 700)], billing="fed")
    make_batch(analyst)
