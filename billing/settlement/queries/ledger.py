"""Reading the energy accounts' ledger."""

from collections import defaultdict

from django.db.models import Sum

from billing.settlement.models import AccountEntry, IssuedRun
from customers.models import Provider
from customers.values.months import Month

# Customer id, resource id and class.
AccountKey = tuple[int, int, str]


def read_openings(month: Month) -> dict[tuple[int, int], dict[str, int]]:
    """Balances other than zero, by customer and resource, then by class."""
    key = ("account__customer", "account__resource", "account__peak_class")
    sums = AccountEntry.objects.filter(counts_from_month__lte=month).values_list(*key).annotate(Sum("kwh"))
    openings: dict[tuple[int, int], dict[str, int]] = defaultdict(dict)
    for customer_id, resource_id, peak_class, kwh in sums.order_by(*key[2:]):
        if kwh:
            openings[customer_id, resource_id][peak_class] = kwh
    return openings


def first_unissued_month(provider: Provider) -> Month | None:
    """Where a correction enters. None for a provider that has neither issued nor set its go-live month."""
    last = IssuedRun.objects.last()
    return max(filter(None, [last.month.plus(1) if last else None, provider.go_live_month]), default=None)
