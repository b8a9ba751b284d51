"""The energy accounts' ledger against the issued runs."""

from collections import Counter

from django.db.models import Q

from billing.audit.queries.batches import one_by_one
from billing.audit.queries.verifying.survey import Survey, differences, issued_runs
from billing.invoices.models import AccountClosing
from billing.settlement.models import AccountEntry, AccountResult, IssuedRun, PeakClass
from billing.settlement.queries.ledger import AccountKey, read_openings
from customers.models import Activity
from customers.values.units import show_mwh


def check_ledger(survey: Survey) -> None:
    for issue in survey.walk(issued_runs(), 1):
        with survey.reading(f"The energy accounts of {issue.run}"):
            _check_postings(survey, issue)
            _check_openings(survey, issue)
    of_runs = (AccountEntry.Kind.MOVEMENT, AccountEntry.Kind.PRIOR_PERIOD)
    strays = AccountEntry.objects.filter(run__issue=None).exclude(Q(run=None) & ~Q(kind__in=of_runs))
    for entry in one_by_one(strays.select_related("account__customer", "account__resource")):
        survey.fault(f"{entry.account}: an entry of {show_mwh(entry.kwh)} MWh belongs to no issued run.")
    _check_closings(survey)


def _check_closings(survey: Survey) -> None:
    kinds = (AccountEntry.Kind.CASH_OUT, AccountEntry.Kind.TRANSFER, AccountEntry.Kind.FORFEIT)
    for logged in one_by_one(Activity.objects.filter(action__in=[f"energyaccount.{kind}" for kind in kinds])):
        with survey.reading(f"Log entry {logged.sequence}"):
            kwh, receiver = logged.content["before"]["kwh"], logged.content["after"].get("receiving_account_id")
            closings = AccountClosing.objects.filter(entry__account=int(logged.subject_id), entry__kwh=-kwh)
            if receiver:
                closings = closings.filter(receiving_entry__account=receiver, receiving_entry__kwh=kwh)
            if not closings.exists():
                survey.fault(f"The ledger no longer agrees with log entry {logged.sequence} ({logged.summary}).")


def _check_postings(survey: Survey, issue: IssuedRun) -> None:
    expected: Counter[AccountKey] = Counter()
    if not issue.billed_elsewhere:
        expected.update(_net_kwh(issue.run_id))
    if issue.supersedes:
        expected.subtract(_net_kwh(issue.supersedes.run_id))
    # A skipped month that is issued late posts after the last month that had been issued by then.
    last_month = max(IssuedRun.objects.filter(pk__lte=issue.pk).values_list("month", flat=True))
    posted: Counter[AccountKey] = Counter()
    entries = AccountEntry.objects.filter(run=issue.run_id).order_by()
    columns = ("account__customer", "account__resource", "account__peak_class", "kwh", "counts_from_month")
    for customer_id, resource_id, peak_class, kwh, month in entries.values_list(*columns):
        key = customer_id, resource_id, peak_class
        posted[key] += kwh
        if month <= issue.month or (not issue.supersedes and month != last_month.plus(1)):
            survey.fault(f"{issue.run}: its entry in {_name(survey, key)} counts from the wrong month, {month}.")
    for key, kwh, wanted in differences(posted, expected):
        survey.fault(
            f"{issue.run}: the ledger has {show_mwh(kwh)} MWh for {_name(survey, key)}, "
            f"but the run moved {show_mwh(wanted)} MWh."
        )


def _check_openings(survey: Survey, issue: IssuedRun) -> None:
    """Nothing is ever posted to count from an issued month, so its openings must still be those that it froze."""
    ledger = read_openings(issue.month)
    for chunk in one_by_one(issue.run.chunks.all(), 1, by="number"):
        for customer in chunk.manifest.customers:
            for resource in customer.resources:
                for name, kwh, wanted in differences(ledger.get((customer.id, resource.id), {}), resource.openings_kwh):
                    survey.fault(
                        f"{issue.run}: the ledger opens {_name(survey, (customer.id, resource.id, name))} at "
                        f"{show_mwh(kwh)} MWh, but the run opened it at {show_mwh(wanted)} MWh."
                    )
        survey.pulse()


def _net_kwh(run_id: int) -> Counter[AccountKey]:
    net: Counter[AccountKey] = Counter()
    for row in AccountResult.objects.filter(run=run_id):
        net[row.customer_id, row.resource_id, row.peak_class] += row.closing_kwh - row.opening_kwh
    return net


def _name(survey: Survey, key: AccountKey) -> str:
    return f"the account of {survey.name(key[0], key[1])} ({PeakClass(key[2]).label.lower()})"
