"""Use cases for resources."""

from collections.abc import Sequence

from customers.access.actors import Actor
from customers.actions.checking import Way
from customers.actions.records import enter_record
from customers.models import Feed, Resource, Series

ENERGY_KINDS = (Series.Kind.SCHEDULE, Series.Kind.METER)


def save_resource(actor: Actor, resource: Resource, *, reason: str = "") -> Resource:
    """Save a resource. A new one gets a schedule and a meter named after it."""
    enter_record(actor, resource, Way.PROGRAM, reason=reason)
    return resource


def add_own_feeds(resources: Sequence[Resource]) -> None:
    Series.objects.bulk_create(
        [Series(kind=kind, name=resource.code) for resource in resources for kind in ENERGY_KINDS],
        ignore_conflicts=True,
    )
    by_code = {resource.code: resource for resource in resources}
    named = Series.objects.filter(kind__in=ENERGY_KINDS, name__in=by_code)
    Feed.objects.bulk_create(Feed(resource=by_code[series.name], series=series) for series in named)
