"""Payments, write-offs and their reversals, against what the log recorded of each."""

from collections import Counter
from typing import Any

from django.db.models import Count, Sum

from billing.audit.queries.batches import one_by_one
from billing.audit.queries.verifying.survey import Survey, differences
from billing.receivables.queries.balances import ENTRY_MODELS
from customers.access.tenancy import provider_lock
from customers.models import Activity

# The column of the row that holds the id of the entry's subject.
SUBJECT_COLUMNS = {
    "payment.record": "pk",
    "write_off.approve": "request",
    "write_off.adjust": "pk",
    **{f"{kind}.reverse": "reverses" for kind in ENTRY_MODELS},
}
COLUMNS = ("customer_id", "amount_cents", "entry_date", "reference")


def check_payments(survey: Survey) -> None:
    for entries in survey.batches(Activity.objects.filter(action__in=SUBJECT_COLUMNS), 500, by="sequence"):
        for action, column in SUBJECT_COLUMNS.items():
            own = [entry for entry in entries if entry.action == action]
            model = ENTRY_MODELS[action.partition(".")[0]]
            rows = model.objects.filter(**{f"{column}__in": [entry.subject_id for entry in own]})
            stored = {str(key): rest for key, *rest in rows.values_list(column, *COLUMNS)}
            for entry in own:
                with survey.reading(f"Log entry {entry.sequence}"):
                    _compare(survey, entry, stored.get(entry.subject_id))
    for kind in ENTRY_MODELS:
        if _changed_imports(kind):
            # An import between those two readings would look the same, so look again with none under way.
            with provider_lock(survey.provider):
                changed = _changed_imports(kind)
            for sha256 in changed:
                survey.fault(f"The {kind} rows imported from the file {sha256} do not add up to what the log recorded.")


def _changed_imports(kind: str) -> set[str]:
    logged: Counter[tuple[str, str]] = Counter()
    for entry in one_by_one(Activity.objects.filter(action=f"{kind}.import"), by="sequence"):
        after = entry.content["after"]
        logged.update({(after["sha256"], name): after[name] for name in ("count", "total_cents")})
    stored: dict[tuple[str, str], int] = {}
    imported = ENTRY_MODELS[kind].objects.exclude(source_sha256="").order_by().values_list("source_sha256")
    for sha256, count, cents in imported.annotate(Count("pk"), Sum("amount_cents")):
        stored |= {(sha256, "count"): count, (sha256, "total_cents"): cents}
    return {sha256 for (sha256, _), _, _ in differences(stored, logged)}


def _compare(survey: Survey, entry: Activity, stored: list[Any] | None) -> None:
    what, logged = f"The record of log entry {entry.sequence} ({entry.summary})", entry.content["after"]
    if stored is None:
        survey.fault(f"{what} is gone.")
    elif changed := [name for name, value in zip(COLUMNS, stored, strict=True) if str(value) != str(logged[name])]:
        survey.fault(f"{what} has changed in: {', '.join(changed)}.")
