"""The digest of a run's results, which is what an approver approves."""

import hashlib

from billing.settlement.models import Run
from customers.platform.activity import canonical_json

_OWNER = ("customer_id", "resource_id", "tariff_id")
_DIGESTED = {
    "services": (*_OWNER, "start", "stop", "digest", "amount_cents", "penalty_cents"),
    "credits": ("customer_id", "digest", "credit_cents"),
    "accounts": (*_OWNER, "peak_class", "opening_kwh", "banked_kwh", "return_kwh", "cashed_out_kwh", "amount_cents"),
    "lines": (*_OWNER, "kind", "item", "direction", "settle", "clause", "kwh", "amount_cents", "penalty_cents"),
    "drafts": ("customer_id", "hourly_cents", "accounts_cents", "credits_cents", "adjustments_cents", "total_cents"),
}


def digest_results(run: Run) -> str:
    """Of the stored figures, whatever their order or chunks. An approval is of this."""
    digest = hashlib.sha256(run.pool.hours.digest.encode())
    for table, columns in _DIGESTED.items():
        rows = getattr(run, table).order_by().values_list(*columns)
        digest.update(canonical_json(sorted(rows, key=repr)).encode())
    return digest.hexdigest()
