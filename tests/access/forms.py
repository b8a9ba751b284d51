"""Complete forms and API bodies that name records by id."""

import re
from typing import NamedTuple


class Form(NamedTuple):
    name: str
    arguments: str
    person: str
    body: dict

    @property
    def ids(self):
        return re.findall(r"{(\w+)}", str(self.body))


def fill(value, ids):
    if isinstance(value, dict):
        return {key: fill(inner, ids) for key, inner in value.items()}
    if isinstance(value, list):
        return [fill(inner, ids) for inner in value]
    return ids[value[1:-1]] if re.fullmatch(r"{\w+}", value) else value.format_map(ids)


AGREEMENT = {"customer": "{customer}", "resource": "{spare}", "tariff": "{tariff}", "start_date": "2030-01-01"}
ADJUSTMENT = {"kind": "audit", "month": "2025-08", "customer": "{customer}", "instalments": "1", "note": "Found"}
HOUR = {"starts_at": "2025-08-02T10:00:00Z", "ends_at": "2025-08-02T11:00:00Z"}
DIRECTIVE = {"kind": "directive", "resource": "{resource}", "authority": "Dispatch", "reason": "Outage", **HOUR}
DISPUTE = {"reason": "Too high", "amount_cents": "5", "lines": "{invoice_line}", "hours": "{run}-{resource}-40"}
QUERY = {"reason": "Too high", "hours": "{published_run}-{resource}-40"}
VALUE = {"series": "{series}", "starts_at": HOUR["starts_at"], "value": "1"}

FORMS = [
    Form("admin:tariffs_agreement_add", "", "analyst", AGREEMENT),
    Form("admin:settlement_adjustment_add", "", "analyst", ADJUSTMENT | {"amount_cents": "9"}),
    Form("customers:invite", "", "administrator", {"email": "new@buyer.example", "customers": "{customer}"}),
    Form("customers:member", "{member}", "administrator", {"customers": "{neighbour}"}),
    Form("disputes:assign", "{dispute}", "analyst", {"owner": "{analyst_user}", "deadline_date": "2030-01-01"}),
    Form("disputes:add", "{invoice}", "analyst", DISPUTE),
    Form("portal:add_dispute", "{invoice}", "customer", DISPUTE),
    Form("disputes:add_query", "{published_run} {customer}", "analyst", QUERY),
    Form("portal:add_query", "{customer} {published_run}", "customer", QUERY),
    Form("api:agreements-list", "", "analyst", AGREEMENT),
    Form("api:adjustments-list", "", "analyst", ADJUSTMENT | {"amount": "9"}),
    Form("api:events-list", "", "analyst", DIRECTIVE),
    Form("api:feeds-list", "", "analyst", {"resource": "{spare}", "series": "{series}"}),
    Form("api:hours-list", "", "analyst", {"values": [VALUE]}),
    Form("api:points-list", "", "analyst", {"name": "NEW.LD", "resource": "{spare}"}),
    Form("api:bundles-list", "", "auditor", {"run": "{draft_run}"}),
    Form("api:payments-list", "", "analyst", {"customer": "{customer}", "invoice": "{invoice}", "amount": "1"}),
]
