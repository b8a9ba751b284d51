"""Reading the energy accounts' ledger."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.db.models import Sum

from billing.settlement.models import AccountEntry, EnergyAccount, IssuedRun
from customers.models import Provider
from customers.values.months import Month

# Customer id, resource id and class.
AccountKey = tuple[int, int, str]


@dataclass
class Opening:
    customer: Any = None
    resource: Any = None
    peak_class: str = ""
    month: Any = None
    kwh: int = 0

    @property
    def account(self) -> AccountKey:
        return self.customer.pk, self.resource.pk, self.peak_class


class Posting(NamedTuple):
    month: Month
    kwh: int
    is_opening: bool


def read_postings(resource_ids: Collection[int] | None = None) -> dict[AccountKey, list[Posting]]:
    """Every account of these resources, even an empty one."""
    accounts = EnergyAccount.objects.filter(**{} if resource_ids is None else {"resource__in": resource_ids})
    entry = ("entries__counts_from_month", "entries__kwh", "entries__kind")
    postings: dict[AccountKey, list[Posting]] = {}
    for customer, resource, name, month, kwh, kind in accounts.values_list(
        "customer", "resource", "peak_class", *entry
    ):
        own = postings.setdefault((customer, resource, name), [])
        own += [Posting(month, kwh, kind == AccountEntry.Kind.OPENING)] if kind else []
    return postings


def entered_openings() -> Iterator[Opening]:
    """The balance of each month for which one was entered."""
    postings = read_postings()
    for account in EnergyAccount.objects.select_related("customer", "resource"):
        own = postings.get((account.customer_id, account.resource_id, account.peak_class), [])
        for month in sorted({posting.month for posting in own if posting.is_opening}):
            kwh = sum(posting.kwh for posting in own if posting.month <= month)
            yield Opening(account.customer, account.resource, account.peak_class, month, kwh)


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
