"""A finished check of an uploaded statement, as it was stored."""

from itertools import islice

from billing.folders.models import StatementCheck
from billing.folders.queries.statements.checking import rank_hours
from billing.folders.queries.statements.findings import Findings, Party, WorkedHour
from billing.folders.queries.statements.working import work_hour

PAYER = "your customers"


def read_findings(check: StatementCheck) -> Findings:
    return Findings.model_validate_json(check.findings_text)


def read_resources(check: StatementCheck, **filters: int) -> list[Party]:
    """The largest difference first."""
    texts = check.resources.filter(**filters).values_list("figures_text", flat=True)
    return sorted(map(Party.model_validate_json, texts), key=lambda party: -abs(party.difference_cents))


def read_hours(check: StatementCheck, customer: Party, first: int, count: int) -> list[WorkedHour]:
    """Some of a customer's differing hours, the costliest first. Their working is the run's own."""
    rows = list(check.resources.filter(customer_id=customer.id).exclude(hours=None))
    hours = []
    for index, row in islice(rank_hours([dict(each.hours) for each in rows], first), count):
        hour = work_hour(check.run.hours, customer.code, Party.model_validate_json(rows[index].figures_text).code, row)
        hours.append(hour.model_copy(update={"resource_id": rows[index].resource_id}))
    return hours


def name_download(check: StatementCheck, extension: str) -> str:
    return f"statement-check-{check.run.month}-{check.pk}.{extension}"
