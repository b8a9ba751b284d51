"""The energy accounts' ledger."""

from billing.settlement.models import AccountEntry, EnergyAccount, IssuedRun
from billing.settlement.queries.ledger import AccountKey
from billing.settlement.queries.postings import plan_moves
from customers.actions.revisions import raise_revision


def post_issue(issue: IssuedRun) -> None:
    if issue.billed_elsewhere:
        return  # the opening balances brought in at go-live already hold this month's movement
    moves = plan_moves(issue.run)
    account_ids = open_accounts({move.account for move in moves})
    posted = AccountEntry.objects.bulk_create(
        AccountEntry(
            account_id=account_ids[move.account],
            kind=move.kind,
            kwh=move.kwh,
            counts_from_month=move.counts_from_month,
            run=issue.run,
            posted_by=issue.issued_by,
            posted_at=issue.issued_at,
        )
        for move in moves
        if move.kwh
    )
    if posted:
        raise_revision(posted[0].counts_from_month)


def open_accounts(keys: set[AccountKey]) -> dict[AccountKey, int]:
    wanted = [
        EnergyAccount(customer_id=customer, resource_id=resource, peak_class=name)
        for customer, resource, name in sorted(keys)
    ]
    EnergyAccount.objects.bulk_create(wanted, ignore_conflicts=True)
    rows = EnergyAccount.objects.order_by().values_list("customer", "resource", "peak_class", "pk")
    return {(customer, resource, name): pk for customer, resource, name, pk in rows}
