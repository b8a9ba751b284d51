"""One June whose figures can be worked out on paper, at $40 in all but two hours, which average the same.

| Customer | Tariff | What it did                                           | Total    |
| ALDER    | pge-4  | 30 MWh short: $1,200 + $130; 4 short at −$40: −$160   | 1,170.00 |
| BIRCH    | pge-4  | 5 MWh long: −$200; pool −$97.50                       |  −297.50 |
| CEDAR    | pge-4  | pool −$32.50; an adjustment of $25                    |    −7.50 |
| DOGWOOD  | ferc-9 | banks 1.5 and −2; 1 short: $40 + $4; cashes out: $20  |    64.00 |
"""

from collections import Counter
from decimal import Decimal

from billing.invoices.actions.cancelling import cancel_and_reissue
from billing.settlement.models import Adjustment
from customers.actions.records import save_record
from customers.models import Customer
from tests.billing.audit.steps import rows
from tests.billing.invoices.steps import close_month, correct_alder, noon
from tests.factories import JUNE, make_agreement, make_customer, put_meter, put_prices, put_schedule, put_simple_month


def put_june(analyst, **billings):
    provider = analyst.provider
    put_simple_month(provider)
    put_prices(provider, at={200: -40, 300: 120})
    put_meter(provider, "ALDER-LOAD", at={200: 104})
    put_meter(provider, "BIRCH-LOAD", at={50: 145})
    make_agreement(provider, "DOGWOOD", "DOGWOOD-GEN", "ferc-9")
    put_schedule(provider, "DOGWOOD-GEN", 100)
    put_meter(provider, "DOGWOOD-GEN", 100, {60: "101.5", 61: 97})
    more = Adjustment(kind="audit", month=JUNE, customer=make_customer("CEDAR"), amount_cents=25_00, note="Audit")
    save_record(analyst, more)
    for code, billing in billings.items():
        Customer.objects.filter(code=code).update(billing=billing)


def issue_june(analyst, approver, **billings):
    put_june(analyst, **billings)
    return close_month(analyst, approver, now=noon("2025-07-05"))


def resettle_june(analyst, approver, reissued=None):
    """In October. ALDER was 4 MWh long and not 30 short, and DOGWOOD's account ends 1 MWh long."""
    correct_alder(analyst.provider, 96)
    put_meter(analyst.provider, "DOGWOOD-GEN", at={60: 102, 62: 101})
    documents = close_month(analyst, approver, now=noon("2025-10-06"))
    if reissued:
        cancel_and_reissue(analyst, reissued, reason="Wrong address", now=noon("2025-10-07"))
    return documents


def debits(actor, first, last=None, **only):
    """The exported journal's net debit in cents, by account."""
    cents = Counter()
    for row in rows(actor, "journal", first, last):
        if only.items() <= row.items():
            cents[row["account"]] += int(100 * (Decimal(row["debit"]) - Decimal(row["credit"])))
    return {account: net for account, net in cents.items() if net}
