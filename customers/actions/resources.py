"""Use cases for resources."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import chain, count

from customers.access.actors import Actor
from customers.actions.checking import MAX_LISTED, Way
from customers.actions.records import enter_record, save_record
from customers.models import Feed, Resource, Series

# Every resource is born with these two.
OWN_KINDS = (Series.Kind.SCHEDULE, Series.Kind.METER)
ENERGY_KINDS = (*OWN_KINDS, Series.Kind.MARKET)


def save_resource(actor: Actor, resource: Resource, *, reason: str = "") -> Resource:
    """Save a resource. A new one gets a schedule and a meter named after it."""
    enter_record(actor, resource, Way.PROGRAM, reason=reason)
    return resource


def find_namesakes(codes: Collection[str]) -> dict[str, list[Feed]]:
    """By code, the feeds of the meter and tag that have it as their name."""
    named = Feed.objects.filter(series__kind__in=ENERGY_KINDS).select_related("series", "resource")
    found = defaultdict(list)
    for feed in named.filter(series__name__in=codes) if len(codes) < MAX_LISTED else named:
        found[feed.series.name].append(feed)
    return found


def of_others(feeds: Sequence[Feed], resource: Resource) -> dict[Series, Resource]:
    """The series that do not feed this resource, each with one that it does feed."""
    own = {feed.series_id for feed in feeds if feed.resource_id == resource.pk}
    return {feed.series: feed.resource for feed in reversed(feeds) if feed.series_id not in own}


def free_names(actor: Actor, resources: Sequence[Resource]) -> None:
    """Rename other resources' meters and tags that bear these codes. Files are matched by a series' name first."""
    namesakes = find_namesakes({resource.code for resource in resources})
    for resource in resources:
        for series, owner in of_others(namesakes[resource.code], resource).items():
            names = chain([owner.code], (f"{owner.code} ({number})" for number in count(2)))
            series.name = next(
                name
                for name in names
                if not Series.objects.filter(kind=series.kind, name__iexact=name).exists()
                and not Resource.objects.filter(code=name).exclude(pk=owner.pk).exists()
            )
            save_record(actor, series, reason=f"{resource.code} is now another resource's code")


def add_own_feeds(resources: Sequence[Resource], kinds: Sequence[str] = OWN_KINDS) -> None:
    Series.objects.bulk_create(
        [Series(kind=kind, name=resource.code) for resource in resources for kind in kinds],
        ignore_conflicts=True,
    )
    by_code = {resource.code: resource for resource in resources}
    named = Series.objects.filter(kind__in=kinds, name__in=by_code)
    Feed.objects.bulk_create(Feed(resource=by_code[series.name], series=series) for series in named)
