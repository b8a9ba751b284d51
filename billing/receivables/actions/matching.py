"""Storing what is set against what, and undoing it."""

from collections.abc import Iterable
from datetime import date

from billing.receivables.models import Application
from billing.receivables.queries.matching import Matcher


def store_matches(matcher: Matcher) -> list[Application]:
    return Application.objects.bulk_create(matcher.applications, batch_size=1000)


def undo_applications(applications: Iterable[Application], day: date) -> None:
    Application.objects.bulk_create(
        Application(
            **{name: getattr(row, name) for name in ("debit_kind", "debit_id", "credit_kind", "credit_id")},
            customer_id=row.customer_id,
            amount_cents=-row.amount_cents,
            applied_date=max(day, row.applied_date),
            undoes=row,
        )
        for row in applications
    )
