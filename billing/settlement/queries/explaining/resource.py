"""Every hour of one customer's resource in a run."""

from dataclasses import dataclass
from datetime import date
from itertools import groupby

from billing.settlement.models import Draft
from billing.settlement.queries.explaining.draft import ResourceLines, resource_lines
from billing.settlement.queries.explaining.frozen import NotInDraft, frozen_resource
from billing.settlement.queries.explaining.stored import StoredPortion, read_services
from tariffs.engine.results import Flag

EVENT_FLAGS = Flag.DIRECTIVE | Flag.INTENTIONAL | Flag.NO_CREDIT


@dataclass(frozen=True)
class ResourceHour:
    position: int
    date: date
    hour_ending: str
    scheduled_kwh: int
    actual_kwh: int
    deviation_kwh: int
    limits_kwh: tuple[int | None, ...]
    portions: list[StoredPortion]
    price: int
    amount_cents: int
    penalty_cents: int
    has_event: bool
    estimated: bool


@dataclass(frozen=True)
class ResourceDay:
    date: date
    hours: list[ResourceHour]

    @property
    def amount_cents(self) -> int:
        return sum(hour.amount_cents for hour in self.hours)

    @property
    def penalty_cents(self) -> int:
        return sum(hour.penalty_cents for hour in self.hours)


@dataclass(frozen=True)
class ResourceMonth:
    """Holds only the hours in which this customer had the resource."""

    resource: ResourceLines
    days: list[ResourceDay]

    @property
    def hours(self) -> list[ResourceHour]:
        return [hour for day in self.days for hour in day.hours]

    def day(self, text: str) -> ResourceDay | None:
        """The day written YYYY-MM-DD, if it has hours."""
        return next((day for day in self.days if str(day.date) == text), None)


def explain_resource(draft: Draft, resource_id: int) -> ResourceMonth:
    """Raises NotInDraft if the draft's customer has no settled hours of the resource."""
    frozen, clock = frozen_resource(draft, resource_id), draft.run.hours
    hours = [
        ResourceHour(
            position=position,
            date=clock.local(position).date(),
            hour_ending=clock.hour_ending(position),
            scheduled_kwh=service.at("scheduled_kwh", position),
            actual_kwh=service.at("actual_kwh", position),
            deviation_kwh=service.at("deviation_kwh", position),
            limits_kwh=service.limits_at(position),
            portions=service.portions_at(position),
            price=int(service.price[position]),
            amount_cents=int(service.amount_cents[position]),
            penalty_cents=int(service.penalty_cents[position]),
            has_event=bool(service.at("flags", position) & EVENT_FLAGS.value or service.at("return_kwh", position)),
            estimated=bool(service.estimates_at(position)),
        )
        for service in read_services(draft.run, customer=draft.customer_id, resource=resource_id)
        for position in service.positions
    ]
    if not hours:
        raise NotInDraft
    days = [ResourceDay(day, list(own)) for day, own in groupby(hours, key=lambda hour: hour.date)]
    return ResourceMonth(resource_lines(draft, [frozen])[0], days)
