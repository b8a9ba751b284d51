"""Importing a file with nobody to ask, as a scheduled job does."""

from collections.abc import Mapping
from functools import partial
from typing import IO, Any

from billing.intake.actions.storing import Stored, make_patches, store_reading
from billing.intake.actions.tags.storing import StoredTags
from billing.intake.actions.uploads.profiles import note_use
from billing.intake.actions.uploads.unattended_tags import TagScope, import_tags
from billing.intake.models import Profile
from billing.intake.queries.changes import Changes, compare
from billing.intake.queries.matching import SeriesFinder
from billing.intake.queries.unbilled.arriving import warn_of_patches
from billing.intake.queries.uploads.multipliers import warn_of_reading
from billing.intake.queries.uploads.peak_calendars import follow_peak_calendars
from billing.intake.reading import Progress, Reading, ReadOptions, read_series
from billing.intake.reading.tags import TagReading, holds_tags, read_tags
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.errors import Refused
from customers.models import Series
from customers.values.months import Month
from customers.values.wording import count_of, list_names


def import_file(
    actor: Actor,
    file: IO[bytes],
    file_name: str,
    *,
    profile: Profile | None = None,
    options: Mapping[str, str] | None = None,
    energy_kind: str = "",
    reason: str = "",
    dry_run: bool = False,
    progress: Progress | None = None,
    tag_scope: TagScope | None = None,
) -> tuple[Reading, Stored] | tuple[TagReading, StoredTags]:
    """Read, map and store a file. `options` override the profile's. A series with no place stops all of it.

    A file of tags covers `tag_scope`, whose days are by default those of the option `month`.
    No validation is queued, since a command's queue may end with it: call `check_month` afterwards.
    """
    actor.require(Right.EDIT)
    profile = profile or Profile()
    given = {option: value for option, value in (options or {}).items() if value}
    read_options = ReadOptions.from_json(profile.options | given, timezone=actor.provider.timezone)
    scope = tag_scope or TagScope()
    result: tuple[Reading, Stored] | tuple[TagReading, StoredTags]
    if holds_tags(file, file_name, read_options):
        if energy_kind == Series.Kind.MARKET:
            raise Refused("The file holds tags, which are the customer's schedules and not the market's.")
        if energy_kind == Series.Kind.METER:
            raise Refused("The file holds tags, which are schedules and not meter data.")
        scope, tags = _within_month(scope, read_options.month), read_tags(file, file_name, read_options, progress)
        asked: dict[str, Any] = {"profile": profile, "reason": reason, "dry_run": dry_run}
        result = tags, import_tags(actor, tags.blocks, file, file_name, scope, **asked)
    elif any(scope):
        raise Refused("--from, --to, --point and --all-points are for a file of tags, and this one holds none.")
    else:
        reading = read_series(file, file_name, read_options, progress)
        mapping = _map_all(reading, profile.mapping, energy_kind or profile.energy_kind)
        if doubled := warn_of_reading(actor.provider, reading, mapping):
            raise Refused(f"Nothing was imported. {doubled[0]}")
        is_chosen = "peak_timezone" in profile.options | given
        read_again = partial(read_series, file, file_name)
        reading = follow_peak_calendars(reading, mapping, read_options, read_again, chosen=is_chosen)
        kept = {"file_name": file_name, "reason": reason}
        if dry_run:
            return reading, _preview(actor, reading, mapping)
        result = reading, store_reading(actor, reading, mapping, file=file, validate=False, **kept)
    if profile.pk and (source := result[1].source):
        note_use(actor, profile, source, profile.options | given)
    return result


def _within_month(scope: TagScope, month: str) -> TagScope:
    if not month:
        return scope
    if scope.first_date or scope.last_date:
        raise Refused("Give the period with --month, or with --from and --to, but not both.")
    return scope._replace(first_date=Month(month).first_date, last_date=Month(month).last_date)


def _preview(actor: Actor, reading: Reading, mapping: Mapping[str, int | None]) -> Stored:
    patches = make_patches(actor.provider, [(found, pk) for found in reading.series if (pk := mapping[found.name])])
    each = (changes for month, of_month in patches.items() for _, changes in compare(month, of_month))
    return Stored(None, sum(each, Changes()), list(patches), warn_of_patches(actor.provider, patches))


def _map_all(reading: Reading, saved: Mapping[str, int | None], energy_kind: str) -> dict[str, int | None]:
    if not reading.series:
        raise Refused("The file has no hourly values.")
    matcher = SeriesFinder()
    matches = {found.name: matcher.match(found, saved, energy_kind) for found in reading.series}
    if lost := [found for found in reading.series if not matches[found.name][0]]:
        names = list_names([found.name for found in lost])
        advice = "Upload the file once, map it and save a profile, or choose series with --series."
        if len(matcher.find_candidates(lost[0])[0]) > 1:
            advice = "The file does not say what its values are. Say which with --kind schedule|meter."
        raise Refused(f"Nothing was imported. {count_of(len(lost), 'series')} could not be mapped: {names}. {advice}")
    return {name: series_id for name, (_, series_id) in matches.items()}
