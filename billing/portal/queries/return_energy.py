"""Which of a customer's resources can have return energy, and the form that asks for it."""

from django.db.models import Q, QuerySet

from billing.settlement.models import Event
from customers.models import Customer, Provider, Resource
from tariffs.models import Agreement, TariffVersion


def returnable_resources(provider: Provider, customer: Customer) -> QuerySet[Resource]:
    """Those on an agreement that keeps an account with return energy, last month or later."""
    month = provider.local_month()
    takes_it = Q(pk=None)
    for tariff_id, version in TariffVersion.in_force(month).items():
        for in_energy in (False, True):
            account = version.definition.account_for(settle_in_energy=in_energy)
            if account and account.return_energy:
                takes_it |= Q(tariff=tariff_id, settle_in_energy=in_energy)
    agreements = Agreement.objects.filter(takes_it, customer=customer, pass_through_only=False)
    return Resource.objects.filter(pk__in=agreements.exclude(end_date__lt=month.plus(-1).first_date).values("resource"))


def requests_of(customer: Customer) -> QuerySet[Event]:
    return Event.objects.filter(kind=Event.Kind.RETURN_ENERGY, requested_for=customer)
