"""The energy account balances that an invoice prints."""

from collections import defaultdict
from collections.abc import Collection
from typing import TypedDict

from django.db.models import Q, Sum

from billing.invoices.queries.documents.items import MAX_NAMED_CUSTOMERS
from billing.settlement.models import AccountEntry, Run


class Balance(TypedDict):
    """Stored as JSON on the invoice, so a new key must be optional."""

    resource: str
    peak_class: str
    opening_kwh: int
    prior_period_kwh: int  # the part of the opening that corrects earlier months
    movement_kwh: int
    cashed_out_kwh: int
    closing_kwh: int


def read_balances(run: Run, customer_ids: Collection[int]) -> dict[int, list[Balance]]:
    accounts = run.accounts.order_by("pk")
    if len(customer_ids) <= MAX_NAMED_CUSTOMERS:
        accounts = accounts.filter(customer__in=customer_ids)
    corrections = _prior_period_kwh(run)
    balances: dict[int, list[Balance]] = defaultdict(list)
    for row in accounts.values_list(
        *("customer_id", "resource_id", "resource__code", "peak_class"),
        *("opening_kwh", "banked_kwh", "return_kwh", "cashed_out_kwh"),
        named=True,
    ):
        movement_kwh = row.banked_kwh + row.return_kwh
        balances[row.customer_id].append(
            Balance(
                resource=row.resource__code,
                peak_class=row.peak_class,
                opening_kwh=row.opening_kwh,
                prior_period_kwh=corrections.pop((row.customer_id, row.resource_id, row.peak_class), 0),
                movement_kwh=movement_kwh,
                cashed_out_kwh=row.cashed_out_kwh,
                closing_kwh=row.opening_kwh + movement_kwh - row.cashed_out_kwh,
            )
        )
    return balances


def _prior_period_kwh(run: Run) -> dict[tuple[int, int, str], int]:
    """What resettlements and months issued late posted to this month's openings, net of what they cashed out."""
    is_prior = Q(run__issue__supersedes__isnull=False) | Q(run__month__lt=run.month.plus(-1))
    posted = AccountEntry.objects.filter(is_prior, counts_from_month=run.month)
    sums = posted.order_by().values_list("account__customer", "account__resource", "account__peak_class")
    return {(customer, resource, name): kwh for customer, resource, name, kwh in sums.annotate(total=Sum("kwh"))}
