"""The frozen inputs of one customer's draft."""

from billing.settlement.manifest import FrozenCustomer, FrozenResource
from billing.settlement.models import Draft
from billing.settlement.queries.explaining.stored import require_finished


class NotInDraft(LookupError):
    """The customer was not settled for this resource or hour in this run. A page answers 404."""


def frozen_customer(draft: Draft) -> FrozenCustomer:
    require_finished(draft.run)
    return next(customer for customer in draft.chunk.manifest.customers if customer.id == draft.customer_id)


def frozen_resource(draft: Draft, resource_id: int) -> FrozenResource:
    for resource in frozen_customer(draft).resources:
        if resource.id == resource_id:
            return resource
    raise NotInDraft
