from collections import Counter
from decimal import Decimal

from billing.audit.actions.books import close_books
from billing.audit.queries.books.closing import plan_closing
from billing.audit.queries.books.journal import Journal
from tests.billing.audit.steps import rows
from tests.factories import JUNE

JULY, AUGUST, SEPTEMBER, OCTOBER = (JUNE.plus(months) for months in range(1, 5))
RECEIVABLE, UNBILLED = "1200", "1210"


def cents_of(row):
    return int(100 * (Decimal(row["debit"]) - Decimal(row["credit"])))


def net(found, by="account"):
    """Debits less credits, leaving out what comes to nothing."""
    sums = Counter()
    for row in found:
        sums[row[by]] += cents_of(row)
    return {key: cents for key, cents in sums.items() if cents}


def accrued(approver, month, runs=None):
    """Close the books, and give what is accrued by customer code and service month."""
    close_books(approver, month, runs=runs)
    entries = [entry for entry in Journal().entries(month) if entry.source == "accrual" and entry.postings]
    return {(entry.customer_code, entry.postings[0].service_month): entry.amount_cents for entry in entries}


def left_out(provider, month, runs=None):
    return [(own.month, *left) for own in plan_closing(provider, month, runs or {}).unbilled for left in own.left_out]


def dates_of(actor, entry):
    """Each day on which a payment or the like is posted."""
    found = rows(actor, "journal", "2025-01", "2025-12")
    return [row["date"] for row in found if (row["entry"], row["account"]) == (str(entry.key), RECEIVABLE)]
