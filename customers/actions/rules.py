"""The rules of customers, resources and what feeds them."""

from collections.abc import Iterator, Sequence
from datetime import date

from customers.actions.checking import Fault, Rules, Way
from customers.actions.resources import add_own_feeds
from customers.models import Customer, Feed, Resource, ResourceChange, Series
from customers.models.dates import share_a_day
from customers.models.resources import Traits


class CustomerRules(Rules[Customer], model=Customer):
    named_by = ("code",)


class ResourceRules(Rules[Resource], model=Resource):
    named_by = ("code",)

    def faults(self, record: Resource) -> Iterator[Fault]:
        yield from _trait_faults(record, record.kind)
        testing, commercial = record.testing_start_date, record.commercial_operation_date
        if testing and commercial and commercial < testing:
            yield Fault("commercial_operation_date", "This is before testing starts.")

    def after_entry(self, added: Sequence[Resource], changed: Sequence[Resource]) -> None:
        add_own_feeds(added)


class ResourceChangeRules(Rules[ResourceChange], model=ResourceChange):
    fixed = ("resource",)

    def faults(self, record: ResourceChange) -> Iterator[Fault]:
        return _trait_faults(record, record.resource.kind)


class FeedRules(Rules[Feed], model=Feed):
    fixed = ("resource",)

    def faults(self, record: Feed) -> Iterator[Fault]:
        yield from feed_faults(record.multiplier_ppm, record.start_date, record.end_date)
        if record.series.kind == Series.Kind.PRICE:
            yield Fault("series", "A price index cannot feed a resource.")
        if any(share_a_day(record, other) for other in self.alike(record, "resource_id", "series_id")):
            yield Fault("start_date", "It already feeds this resource on some of these days.")


class SeriesRules(Rules[Series], model=Series):
    named_by, fixed = ("kind", "name"), ("kind",)

    def change_faults(self, record: Series, stored: Series | None) -> Iterator[Fault]:
        return self.removal_faults(record)

    def removal_faults(self, stored: Series) -> Iterator[Fault]:
        if stored.kind == Series.Kind.PRICE:
            yield Fault("kind", "A price series belongs to its index. Add or change the index instead.", Way.PROGRAM)


def order_faults(start_date: date | None, end_date: date | None) -> Iterator[Fault]:
    if start_date and end_date and end_date < start_date:
        yield Fault("end_date", "The last day is before the first.")


def feed_faults(multiplier_ppm: int, start_date: date | None, end_date: date | None) -> Iterator[Fault]:
    yield from order_faults(start_date, end_date)
    if not multiplier_ppm:
        yield Fault("multiplier_ppm", "A multiplier cannot be zero. Give it a last day instead.")


def _trait_faults(traits: Traits, kind: str) -> Iterator[Fault]:
    if traits.intermittent and kind == Resource.Kind.LOAD:
        yield Fault("intermittent", "Only a generator can be intermittent.")
