from datetime import UTC, date, datetime, time

from billing.console.queries.months.status import look_at, read_statuses
from billing.invoices.actions.approving import approve_run
from billing.invoices.actions.issuing import issue_run
from billing.invoices.queries.reckonings import list_reckonings
from billing.settlement.models import IssuedRun
from customers.values.units import to_units
from tariffs.models import InterestRate
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, put_meter


def approved(analyst, approver, month=JUNE, **options):
    run = settle(analyst, month)
    approve_run(approver, run, results_digest=run.results_digest, **options)
    return run


def close_month(analyst, approver, month=JUNE, *, now=None):
    """Settle, approve and issue. Returns the documents by customer code; `run_jobs()` then sends them."""
    invoices = issue_run(analyst, approved(analyst, approver, month, now=now), now=now)
    assert find_disagreements() == []
    return {invoice.customer_code: invoice for invoice in invoices}


def correct_alder(provider, mwh, month=JUNE):
    """Change the one hour in which ALDER deviates in `put_simple_month`. It was 130."""
    put_meter(provider, "ALDER-LOAD", at={34: mwh}, month=month)


def amounts(invoices):
    return {code: invoice.total_cents for code, invoice in invoices.items()}


def noon(day):
    return datetime.combine(date.fromisoformat(day), time(20), UTC)


def put_rates(first_year=2025, percent="7.5"):
    """A rate for every quarter from that year through the next one to come."""
    years = range(first_year, datetime.now(UTC).year + 2)
    InterestRate.objects.bulk_create(
        InterestRate(quarter=f"{year}-Q{quarter}", rate_ppm=to_units(percent, 4))
        for year in years
        for quarter in range(1, 5)
    )


def change_provider(*actors, **settings):
    for provider in {id(actor.provider): actor.provider for actor in actors}.values():
        vars(provider).update(settings)
        provider.save()


def is_flagged(provider, month=JUNE):
    """Whether home and the month's page show it as corrected since issue."""
    [status] = read_statuses(provider, [month])
    look_at(provider, status)
    return status.is_corrected


def find_disagreements():
    """Every customer and month for which billed and pending do not add up to the latest issued run."""
    months = IssuedRun.objects.filter(supersedes=None).values_list("month", flat=True)
    return [reckoning for month in months for reckoning in list_reckonings(month) if not reckoning.agrees]
