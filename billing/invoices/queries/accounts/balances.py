"""What energy accounts hold, and which of them no agreement keeps any more."""

from django.db.models import BigIntegerField, Exists, OuterRef, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce

from billing.settlement.models import AccountEntry, EnergyAccount, PeakClass
from billing.settlement.queries.ledger import first_unissued_month
from customers.models import Provider
from customers.values.months import Month
from tariffs.models import Agreement, TariffVersion


def with_balances(accounts: QuerySet[EnergyAccount]) -> QuerySet[EnergyAccount]:
    """Gives each a `balance_kwh`: all that has been posted to it."""
    entries = AccountEntry.objects.filter(account=OuterRef("pk")).order_by().values("account")
    total = Subquery(entries.annotate(total=Sum("kwh")).values("total"))
    return accounts.annotate(balance_kwh=Coalesce(total, 0, output_field=BigIntegerField()))


def balance_kwh(account: EnergyAccount) -> int:
    return int(account.entries.aggregate(kwh=Sum("kwh", default=0))["kwh"])


def keeping_agreements(month: Month) -> dict[str, QuerySet[Agreement]]:
    """By class: the agreements that keep such an account in this month or later."""
    # A tariff with no version for the month is read by its newest, so that a gap ends no account.
    versions = {version.tariff_id: version for version in TariffVersion.objects.all()} | TariffVersion.in_force(month)
    keeps = dict.fromkeys(PeakClass.values, Q(pk__in=[]))
    for tariff_id, version in versions.items():
        for in_energy in (False, True):
            if rule := version.definition.account_for(settle_in_energy=in_energy):
                for name in (PeakClass.ON_PEAK, PeakClass.OFF_PEAK) if rule.by_class else (PeakClass.ALL,):
                    keeps[name] |= Q(tariff=tariff_id, settle_in_energy=in_energy)
    running = Agreement.objects.filter(Q(end_date=None) | Q(end_date__gte=month.first_date), pass_through_only=False)
    return {name: running.filter(terms) for name, terms in keeps.items()}


def ended_accounts(provider: Provider) -> QuerySet[EnergyAccount]:
    """Those whose last month of service is issued, or whose agreement now keeps no such account."""
    month = first_unissued_month(provider)
    if month is None:
        return EnergyAccount.objects.none()
    ended = Q()
    for name, agreements in keeping_agreements(month).items():
        own = agreements.filter(customer=OuterRef("customer"), resource=OuterRef("resource"))
        ended |= Q(~Exists(own), peak_class=name)
    return EnergyAccount.objects.filter(ended)


def accounts_to_close(provider: Provider) -> QuerySet[EnergyAccount]:
    """Ended with a balance. A later correction can bring one back after it is closed."""
    return with_balances(ended_accounts(provider)).exclude(Q(balance_kwh=0))
