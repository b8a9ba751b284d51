"""The energy accounts' ledger."""

from collections import Counter
from collections.abc import Iterable

from billing.settlement.models import AccountEntry, EnergyAccount, IssuedRun, Run
from billing.settlement.queries.ledger import AccountKey, first_unissued_month
from customers.actions.revisions import raise_revision


def post_issue(issue: IssuedRun) -> None:
    """Post an issued run's movement, or its difference from the run that it supersedes."""
    moved: Counter[tuple[AccountKey, str]] = Counter()
    if issue.supersedes:
        for sign, run in ((1, issue.run), (-1, issue.supersedes.run)):
            for key, movement_kwh, cashed_out_kwh in _movements(run):
                moved[key, AccountEntry.Kind.PRIOR_PERIOD] += sign * movement_kwh
                moved[key, AccountEntry.Kind.CASH_OUT] -= sign * cashed_out_kwh
        counts_from_month = first_unissued_month(issue.provider) or issue.month.plus(1)
    elif issue.billed_elsewhere:
        return  # the opening balances brought in at go-live already hold this month's movement
    else:
        for key, movement_kwh, cashed_out_kwh in _movements(issue.run):
            moved[key, AccountEntry.Kind.MOVEMENT] += movement_kwh
            moved[key, AccountEntry.Kind.CASH_OUT] -= cashed_out_kwh
        counts_from_month = issue.month.plus(1)
    account_ids = open_accounts({key for key, _ in moved})
    posted = AccountEntry.objects.bulk_create(
        AccountEntry(
            account_id=account_ids[key],
            kind=kind,
            kwh=kwh,
            counts_from_month=counts_from_month,
            run=issue.run,
            posted_by=issue.issued_by,
            posted_at=issue.issued_at,
        )
        for (key, kind), kwh in moved.items()
        if kwh
    )
    if posted:
        raise_revision(counts_from_month)


def _movements(run: Run) -> Iterable[tuple[AccountKey, int, int]]:
    for account in run.accounts.order_by("pk"):
        yield (
            (account.customer_id, account.resource_id, account.peak_class),
            account.movement_kwh,
            account.cashed_out_kwh,
        )


def open_accounts(keys: set[AccountKey]) -> dict[AccountKey, int]:
    wanted = [
        EnergyAccount(customer_id=customer, resource_id=resource, peak_class=name)
        for customer, resource, name in sorted(keys)
    ]
    EnergyAccount.objects.bulk_create(wanted, ignore_conflicts=True)
    rows = EnergyAccount.objects.order_by().values_list("customer", "resource", "peak_class", "pk")
    return {(customer, resource, name): pk for customer, resource, name, pk in rows}
