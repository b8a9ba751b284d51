"""How a customer is billed, as far as its portal's words and sections depend on it."""

from collections.abc import Collection
from dataclasses import dataclass

from billing.invoices.models import Invoice
from billing.invoices.queries.treatments import name_documents
from billing.receivables.queries.balances import account_items
from billing.receivables.queries.in_use import receivable_customers
from customers.models import Billing, Customer, Provider


@dataclass(frozen=True)
class Standing:
    billing: Billing
    has_balance: bool  # it is invoiced, or something is still open from when it was
    noun: str  # for one of its documents

    @property
    def is_invoiced(self) -> bool:
        return self.billing == Billing.INVOICED

    @property
    def title(self) -> str:
        return f"{self.noun.capitalize()}s"


def read_standing(provider: Provider, customer: Customer) -> Standing:
    customer.provider = provider
    billings = Invoice.objects.filter(customer=customer).order_by().values_list("billing", flat=True).distinct()
    noun = name_documents([*billings, customer.billed_as])
    return Standing(customer.billed_as, customer.pk in ids_with_balance(provider, [customer]), noun)


def ids_with_balance(provider: Provider, customers: Collection[Customer]) -> set[int]:
    """A balance of nothing would tell any other that it owes nothing, which only the provider's own system knows."""
    ids = {each.pk for each in customers if (each.billing or provider.default_billing) == Billing.INVOICED}
    others = [each.pk for each in customers if each.pk not in ids]
    if others and (former := list(receivable_customers(provider).filter(pk__in=others).values_list("pk", flat=True))):
        ids |= {item.customer_id for item in account_items(former)}
    return ids
