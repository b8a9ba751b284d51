"""Who has receivables here: a customer that is invoiced, or that once was."""

from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.receivables.models import OpeningReceivable, Payment
from billing.receivables.queries.matching.documents import receivable_documents
from customers.models import Billing, Customer, Provider


def receivable_customers(provider: Provider) -> QuerySet[Customer]:
    """Those that are invoiced now, or that have an invoice, opening receivable or payment on record."""
    records = (receivable_documents(), OpeningReceivable.objects, Payment.objects)
    rule = _is_invoiced(provider)
    for rows in records:
        rule |= Q(Exists(rows.filter(customer=OuterRef("pk"))))
    return Customer.objects.filter(rule)


def keeps_receivables(provider: Provider) -> bool:
    """Until it has a customer, a provider goes by its default."""
    if receivable_customers(provider).exists():
        return True
    return provider.default_billing == Billing.INVOICED and not Customer.objects.exists()


def why_no_receivable(customer: Customer, provider: Provider | None = None) -> str | None:
    """Why nothing can be paid by or owed by it here. In a list, `provider` saves a query for each row."""
    provider = provider or customer.provider
    billing = customer.billing or provider.default_billing
    if billing == Billing.INVOICED or receivable_customers(provider).filter(pk=customer.pk).exists():
        return None
    if billing == Billing.INTERNAL:
        return f"{customer} is internal, so it owes nothing and makes no payments."
    return f"{customer} is fed to your billing system, which keeps its balance and payments."


def _is_invoiced(provider: Provider) -> Q:
    return Q(billing__in=[Billing.INVOICED, *([""] if provider.default_billing == Billing.INVOICED else [])])
