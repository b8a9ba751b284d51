"""The demo's closed books."""

from billing.audit.actions.books import close_books
from billing.demo.story import Story
from billing.receivables.actions.payments import record_payment
from billing.receivables.queries.balances import customer_balances
from billing.settlement.models import IssuedRun
from customers.access.roles import Role
from customers.models import Customer

LATE_PAYMENT_CENTS = 25_000


def close_two_months(story: Story) -> None:
    """Each accrues from the run first issued. A check then turns up that is dated in the second."""
    months = story.months[:2]
    runs = {issue.month: issue.run for issue in IssuedRun.objects.filter(month__in=months, supersedes=None)}
    for month in months:
        close_books(story.staff[Role.APPROVER], month, runs={month: runs[month]}, now=story.after(month, 8))
    balances = customer_balances()
    debtor = Customer.objects.get(pk=max(balances, key=balances.__getitem__))
    record_payment(story.analyst, debtor, LATE_PAYMENT_CENTS, paid_date=months[-1].last_date, reference="Check 5521")
