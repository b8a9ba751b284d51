"""Where a run's penalties fall: its costliest hours, and a customer's by resource and hour of day."""

from dataclasses import dataclass

import numpy as np

from billing.settlement.models import Run
from billing.settlement.queries.explaining.stored import read_services, require_finished


@dataclass(frozen=True)
class CostlyHour:
    customer_id: int
    customer: str
    customer_name: str
    resource_id: int
    resource: str
    position: int
    label: str
    deviation_kwh: int
    price: int
    amount_cents: int
    penalty_cents: int


@dataclass(frozen=True)
class ResourcePenalties:
    resource_id: int
    resource: str
    by_hour_ending_cents: tuple[int, ...]  # HE01 to HE24; the repeated autumn hour counts in HE02

    @property
    def penalty_cents(self) -> int:
        return sum(self.by_hour_ending_cents)


def costliest_hours(run: Run, *, count: int = 10, customer_id: int | None = None) -> list[CostlyHour]:
    """The resource-hours with the largest penalties after waivers: everyone's, unless a customer is given."""
    require_finished(run)
    results = run.services.filter(worst_hour_penalty_cents__gt=0)
    if customer_id is not None:
        results = results.filter(customer=customer_id)
    # The top hours can only be in the services with the top worst hours, so no others are unpacked.
    worst = results.order_by("-worst_hour_penalty_cents", "resource", "start").values_list(
        "pk", "customer__code", "customer__name"
    )
    customers = {pk: (code, name) for pk, code, name in worst[:count]}
    found = []
    for service in read_services(run, pk__in=list(customers)):
        result, penalty_cents = service.result, service.penalty_cents
        found += [
            CostlyHour(
                customer_id=result.customer_id,
                customer=customers[result.pk][0],
                customer_name=customers[result.pk][1],
                resource_id=result.resource_id,
                resource=result.resource.code,
                position=position,
                label=run.hours.label(position),
                deviation_kwh=service.at("deviation_kwh", position),
                price=int(service.price[position]),
                amount_cents=int(service.amount_cents[position]),
                penalty_cents=int(penalty_cents[position]),
            )
            for position in np.argsort(-penalty_cents, kind="stable")[:count].tolist()
            if penalty_cents[position]
        ]
    return sorted(found, key=lambda hour: (-hour.penalty_cents, hour.resource_id, hour.position))[:count]


def penalties_by_hour_of_day(run: Run, customer_id: int) -> list[ResourcePenalties]:
    """The customer's resources that have a penalty after waivers, largest first."""
    require_finished(run)
    hour_of_day = np.array([run.hours.local(position).hour for position in range(run.manifest.hour_count)])
    sums: dict[tuple[int, str], np.ndarray] = {}
    for service in read_services(run, customer=customer_id, penalty_cents__gt=0):
        key = service.result.resource_id, service.result.resource.code
        np.add.at(sums.setdefault(key, np.zeros(24, dtype=np.int64)), hour_of_day, service.penalty_cents)
    found = [ResourcePenalties(*key, tuple(cents.tolist())) for key, cents in sums.items()]
    return sorted(found, key=lambda each: -each.penalty_cents)
