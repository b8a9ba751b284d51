"""The effect of closing an energy account that has ended with a balance."""

from django.db.models import Q

from billing.invoices.models import Invoice
from billing.invoices.queries.accounts.balances import balance_kwh, ended_accounts, keeping_agreements
from billing.invoices.queries.effects.beneath import find_out_of_date
from billing.invoices.queries.effects.effect import Bill, Effect, OutOfDate
from billing.invoices.queries.treatments import closing_billing
from billing.settlement.models import AccountEntry, AccountResult, EnergyAccount, IssuedRun, PeakClass
from billing.settlement.queries.ledger import first_unissued_month
from billing.settlement.queries.postings import Move
from customers.errors import Refused
from customers.models import Resource
from customers.values.months import Month
from customers.values.units import MONEY_PLACES, MWH_PLACES, PRICE_PLACES, divide_rounding, show_mwh, show_price
from tariffs.models import Agreement


def why_not_closable(account: EnergyAccount) -> str | None:
    if not balance_kwh(account):
        return "This account has no balance to close."
    if not ended_accounts(account.provider).filter(pk=account.pk).exists():
        return "This account is in use. It can be closed once its agreement has ended and its last month is issued."
    return None


def cash_out_cents(kwh: int, price: int) -> int:
    return divide_rounding(-kwh * price, 10 ** (MWH_PLACES + PRICE_PLACES - MONEY_PLACES))


def beneath_balance(account: EnergyAccount) -> list[OutOfDate]:
    """Of the months in which the account was kept, or by its agreements now would be."""
    owner = {"customer": account.customer_id, "resource": account.resource_id}
    kept = Q(run__in=AccountResult.objects.filter(run__issue__isnull=False, **owner).values("run"))
    for start_date, end_date in Agreement.objects.filter(**owner).values_list("start_date", "end_date"):
        kept |= Q(month__gte=Month.of(start_date)) & (Q(month__lte=Month.of(end_date)) if end_date else Q())
    months = IssuedRun.objects.filter(kept, superseded_by=None).values_list("month", flat=True)
    return find_out_of_date(months, so="this balance may be wrong", stops=True)


def emptying_effect(account: EnergyAccount, kind: str) -> Effect:
    """The whole balance leaves the account."""
    months = [first_unissued_month(account.provider), *account.entries.values_list("counts_from_month", flat=True)]
    key = account.customer_id, account.resource_id, account.peak_class
    move = Move(key, kind, -balance_kwh(account), max(filter(None, months)))
    return Effect(postings=[move], out_of_date=beneath_balance(account))


def cash_out_effect(account: EnergyAccount, price: int) -> Effect:
    emptied = emptying_effect(account, AccountEntry.Kind.CASH_OUT)
    kwh = -emptied.postings[0].kwh
    about = f"{show_mwh(abs(kwh))} MWh {'long' if kwh > 0 else 'short'} × {show_price(price)}/MWh"
    bill = Bill(account.customer_id, Invoice.Kind.CASH_OUT, None, cash_out_cents(kwh, price), about=about)
    return Effect.joined([Effect([bill._replace(billing=closing_billing(account))]), emptied])


def transfer_effect(account: EnergyAccount, resource: Resource, peak_class: str) -> Effect:
    """The second posting is to whoever now holds the resource."""
    emptied = emptying_effect(account, AccountEntry.Kind.TRANSFER)
    [out] = emptied.postings
    holders = {
        name: holder
        for name, agreements in keeping_agreements(out.counts_from_month).items()
        if (holder := agreements.filter(resource=resource).first())
    }
    if not holders:
        since = out.counts_from_month.label
        raise Refused(f"No agreement keeps an energy account for {resource} from {since}.", field="resource")
    if peak_class not in holders:
        kept = " or ".join(PeakClass(name).label.lower() for name in holders)
        raise Refused(f"{resource} keeps no account of this class. Choose {kept}.", field="peak_class")
    received = out._replace(account=(holders[peak_class].customer_id, resource.pk, peak_class), kwh=-out.kwh)
    return Effect.joined([emptied, Effect(postings=[received])])
