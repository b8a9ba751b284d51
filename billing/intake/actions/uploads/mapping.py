"""Use cases that say where an upload's series go."""

from dataclasses import dataclass
from datetime import date

from django.db import models, transaction
from django.db.models import QuerySet

from billing.intake.actions.uploads.feeds import check_new_feeds
from billing.intake.actions.uploads.staging import CHANGE_FIELDS, DESTINATION_FIELDS, count_changes
from billing.intake.actions.uploads.states import State, advance
from billing.intake.models import Upload, UploadSeries
from billing.intake.queries.matching import SeriesFinder
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.actions.rules import feed_faults
from customers.errors import Refused
from customers.models import Feed, Resource, Series
from customers.models.resources import UNIT_MULTIPLIER
from customers.queries.codes import get_by_code
from customers.queries.hourly import BATCH
from tariffs.models import PriceIndex

Match = UploadSeries.Match


class Use(models.TextChoices):
    SCHEDULE = "schedule", "A resource's schedule"
    METER = "meter", "A resource's meter"
    NEW_TAG = "new_tag", "A new tag, added into a resource's schedule"
    NEW_METER = "new_meter", "A new meter, added into a resource's metered value"
    PRICE = "price", "A price index"
    LEAVE_OUT = "leave_out", "Nothing: leave it out"


NEW_FEED_KINDS: dict[str, str] = {Use.NEW_TAG: Series.Kind.SCHEDULE, Use.NEW_METER: Series.Kind.METER}


@dataclass(frozen=True)
class Destination:
    """`target` names a resource, tag, meter or index. The rest describes a new tag or meter."""

    use: Use
    target: str = ""
    feed_name: str = ""  # the file's own name for it, by default
    multiplier_ppm: int = UNIT_MULTIPLIER
    start_date: date | None = None
    end_date: date | None = None


def map_series(
    actor: Actor, upload: Upload, chosen: QuerySet[UploadSeries], destination: Destination, *, seen_revision: int
) -> None:
    actor.require(Right.EDIT)
    rows = list(chosen.filter(upload=upload))
    if not rows:
        raise Refused("None of the file's series is chosen.")
    use = destination.use
    for row in rows:
        if use != Use.LEAVE_OUT and row.is_price != (use == Use.PRICE):
            raise Refused(f"{row.name} holds {'prices' if row.is_price else 'energy'}.", field="use")
    if use != Use.LEAVE_OUT and not destination.target:
        raise Refused("Say where it goes.", field="target")
    fields = dict.fromkeys(DESTINATION_FIELDS) | {"match": Match.PERSON, "feed_kind": "", "feed_name": ""}
    if use in NEW_FEED_KINDS:
        fields |= _describe_feed(destination)
    elif use != Use.LEAVE_OUT:
        fields["series_id"] = _find_series(destination)
    for row in rows:
        vars(row).update(fields)
        if use in NEW_FEED_KINDS:
            row.feed_name = destination.feed_name or (row.label or row.column)[:200].strip()
    check_new_feeds(actor, [row for row in rows if row.resource_id])
    _save(upload, rows, seen_revision)


def lacks_energy_kind(upload: Upload) -> bool:
    """Whether a series names a resource, but could be its schedule or its meter."""
    matcher, unmapped = SeriesFinder(), upload.rows.filter(match=Match.NONE, is_price=False).defer("hours")
    return not upload.energy_kind and any(len(matcher.find_candidates(row)[0]) > 1 for row in unmapped)


def say_energy_kind(actor: Actor, upload: Upload, kind: str, *, seen_revision: int) -> None:
    """Say whether the series that do not say so themselves are schedules or meter values, and match them again."""
    actor.require(Right.EDIT)
    if kind not in NEW_FEED_KINDS.values():
        raise Refused("Choose schedules or meter values.")
    matcher = SeriesFinder()
    rows = list(upload.rows.filter(match__in=(Match.NONE, Match.NAME), is_price=False))
    for row in rows:
        row.match, row.series_id = matcher.match(row, {}, kind)
    _save(upload, rows, seen_revision, energy_kind=kind)


def _save(upload: Upload, rows: list[UploadSeries], seen_revision: int, **fields: str) -> None:
    count_changes(rows)
    with transaction.atomic():
        advance(upload, seen_revision, when=(State.REVIEW,), **fields)
        # An upsert, because bulk_update takes minutes over thousands of rows.
        UploadSeries.objects.bulk_create(
            rows,
            batch_size=BATCH,
            update_conflicts=True,
            unique_fields=["pk"],
            update_fields=[*DESTINATION_FIELDS, *CHANGE_FIELDS],
        )


def _find_series(destination: Destination) -> int:
    if series_id := SeriesFinder().find(destination.target, destination.use.value):
        return series_id
    if destination.use == Use.PRICE:
        return int(get_by_code(PriceIndex.objects, destination.target, field="target").series_id)
    resource = get_by_code(Resource.objects, destination.target, field="target")
    feeds = Feed.objects.filter(resource=resource, series__kind=destination.use.value)
    noun = "tag" if destination.use == Use.SCHEDULE else "meter"
    if names := ", ".join(feeds.order_by("-pk").values_list("series__name", flat=True)[:10]):
        raise Refused(f"Name the {noun} itself. {destination.target} has {names}.", field="target")
    raise Refused(f"{destination.target} has no {noun} yet. Add this as a new one.", field="use")


def _describe_feed(destination: Destination) -> dict[str, object]:
    for fault in feed_faults(destination.multiplier_ppm, destination.start_date, destination.end_date):
        raise Refused(fault.message, field=fault.field)
    return {
        "resource_id": get_by_code(Resource.objects, destination.target, field="target").pk,
        "feed_kind": NEW_FEED_KINDS[destination.use],
        "multiplier_ppm": destination.multiplier_ppm,
        "start_date": destination.start_date,
        "end_date": destination.end_date,
    }
