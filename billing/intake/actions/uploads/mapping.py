"""Use cases that say where an upload's series go."""

from copy import copy
from dataclasses import dataclass
from datetime import date

from django.db import models, transaction
from django.db.models import QuerySet

from billing.intake.actions.uploads.feeds import check_new_feeds
from billing.intake.actions.uploads.reviewing import Review
from billing.intake.actions.uploads.staging import DESTINATION_FIELDS
from billing.intake.actions.uploads.states import State, advance
from billing.intake.models import Upload, UploadSeries
from billing.intake.queries.matching import SeriesFinder
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.actions.resources import ENERGY_KINDS
from customers.actions.rules import feed_faults
from customers.errors import Refused
from customers.models import Feed, Resource, Series
from customers.models.resources import UNIT_MULTIPLIER
from customers.queries.codes import get_by_code
from tariffs.models import PriceIndex

Match = UploadSeries.Match


class Use(models.TextChoices):
    SCHEDULE = "schedule", "A resource's schedule"
    METER = "meter", "A resource's meter"
    MARKET = "market", "A resource's market schedule"
    NEW_TAG = "new_tag", "A new schedule, added into a resource's total"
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
    numbers, every_row = set(chosen.filter(upload=upload).values_list("number", flat=True)), list(upload.rows.all())
    rows = [row for row in every_row if row.number in numbers]
    review = Review(upload, every_row)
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
        fields["series_id"] = find_series(destination)
    for row in rows:
        vars(row).update(fields)
        if use in NEW_FEED_KINDS:
            row.feed_name = destination.feed_name or (row.label or row.column)[:200].strip()
    check_new_feeds(actor, [row for row in rows if row.resource_id])
    _save(review, seen_revision)


def lacks_energy_kind(upload: Upload) -> bool:
    """Whether a series names a resource, but could be its schedule or its meter."""
    matcher, unmapped = SeriesFinder(), upload.rows.filter(match=Match.NONE, doubt="", is_price=False).defer("hours")
    return not upload.energy_kind and any(len(matcher.find_candidates(row)[0]) > 1 for row in unmapped)


def say_energy_kind(actor: Actor, upload: Upload, kind: str, *, seen_revision: int) -> None:
    """Say what kind of energy the series are that do not say so themselves, and match them again."""
    actor.require(Right.EDIT)
    if kind not in ENERGY_KINDS:
        raise Refused("Choose schedules, meter values or market schedules.")
    _save(Review(upload, list(upload.rows.all())), seen_revision, energy_kind=kind)


def vouch_for_profile(actor: Actor, upload: Upload, *, seen_revision: int) -> None:
    """Say that the profile which the file's name suggested is the right one, so that its series go where it says."""
    actor.require(Right.EDIT)
    _save(Review(upload, list(upload.rows.all())), seen_revision, profile_is_chosen=True)


def _save(review: Review, seen_revision: int, **choices: object) -> None:
    upload = review.upload
    review.upload = copy(upload)  # which stays as it is if this is refused
    vars(review.upload).update(choices)
    review.work_out()
    with transaction.atomic():
        advance(upload, seen_revision, when=(State.REVIEW,), **choices, **review.found)
        review.save_rows()


def find_series(destination: Destination) -> int:
    if series_id := SeriesFinder().find(destination.target, destination.use.value):
        return series_id
    if destination.use == Use.PRICE:
        return int(get_by_code(PriceIndex.objects, destination.target, field="target").series_id)
    resource = get_by_code(Resource.objects, destination.target, field="target")
    feeds = Feed.objects.filter(resource=resource, series__kind=destination.use.value)
    if feeds.exists() and not (feeds := feeds.filter(series__derived=None)).exists():
        raise Refused(
            f"{resource} is scheduled by its tags. Upload a file of tags, or add a new schedule.", field="use"
        )
    noun = Series.Kind(destination.use.value).label.lower()
    if names := ", ".join(feeds.order_by("-pk").values_list("series__name", flat=True)[:10]):
        raise Refused(f"Name the {noun} itself. {destination.target} has {names}.", field="target")
    if destination.use == Use.MARKET:
        raise Refused(f"{resource} has no market schedule. Say in its agreement that it has one.", field="use")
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
