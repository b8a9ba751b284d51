from customers.actions.checking import Way
from customers.actions.records import enter_record
from customers.models import Customer


def switch(actor, **billings):
    """Give customers, by code, their own billing. Returns the warnings."""
    warnings = []
    for code, billing in billings.items():
        customer = Customer.objects.get(code=code)
        customer.billing = billing
        warnings += enter_record(actor, customer, Way.FORM)
    return [warning.message for warning in warnings]


def told(documents):
    return [(one.number, one.customer_code, one.billing, one.total_cents) for one in documents]
