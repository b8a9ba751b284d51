"""Use cases that store arriving hourly values: all of them, or none."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import PureWindowsPath
from typing import IO, NamedTuple

import numpy as np

from billing.intake.actions.checking import request_check
from billing.intake.actions.repeating import write_repeats
from billing.intake.models import DerivedSeries
from billing.intake.queries.changes import Changes, compare, patch_of
from billing.intake.queries.history.repeats import is_sent_again
from billing.intake.queries.posted import PostedHour, lay_out
from billing.intake.queries.quantities import find_excess_in, show_value
from billing.intake.queries.tags.points import why_not_writable
from billing.intake.queries.unbilled.arriving import warn_of_patches
from billing.intake.reading import FileSeries, MonthValues, Reading
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.hourly import write_patches
from customers.actions.reasons import clean_reason
from customers.errors import Refused
from customers.models import Provider, Series, Source
from customers.platform.activity import log
from customers.platform.files import store_file
from customers.queries.hourly import Patch
from customers.values.months import Month


@dataclass(frozen=True)
class Stored:
    """`source` is None if nothing changed. `months` are all that had values, changed or not."""

    source: Source | None
    changes: Changes
    months: list[Month]
    warnings: list[str] = field(default_factory=list)  # of values that will not be billed exactly once

    def __str__(self) -> str:
        return f"{self.changes}." if self.source else f"Nothing changed: {self.changes}."


class HourValue(NamedTuple):
    series: Series
    starts_at: datetime
    value: int  # kWh, or 10⁻⁵ $/MWh


def store_reading(
    actor: Actor,
    reading: Reading,
    mapping: Mapping[str, int | None],
    *,
    file: bytes | IO[bytes],
    file_name: str,
    reason: str = "",
    validate: bool = True,
) -> Stored:
    """Keep a file and store its series. `mapping` gives a Series id by `FileSeries.name`; the rest are left out."""
    actor.require(Right.EDIT)
    source = Source(
        kind=Source.Kind.FILE,
        name=clean_file_name(file_name),
        file_sha256=store_file(actor.provider, file),
        reason=reason,
    )
    arriving = [(found, series_id) for found in reading.series if (series_id := mapping.get(found.name))]
    return store_series(actor, source, arriving, validate=validate)


def store_hours(
    actor: Actor, values: Iterable[HourValue | PostedHour], *, name: str = "API", reason: str = ""
) -> Stored:
    """Store plain hourly values that came through the API."""
    actor.require(Right.EDIT)
    source = Source(kind=Source.Kind.API, name=clean_file_name(name), reason=reason)
    return store_series(actor, source, list(lay_out(actor.provider, (PostedHour(*value) for value in values))))


def store_series(
    actor: Actor, source: Source, arriving: Iterable[tuple[FileSeries, int]], *, validate: bool = True
) -> Stored:
    """Store each series' known hours under a Series id, as coming from a source that is not yet saved.

    The source is saved even if it only repeats what others gave, unless it is one of them over again.
    """
    actor.require(Right.EDIT)
    source.created_by, source.reason = actor.user, clean_reason(source.reason)
    patches = make_patches(actor.provider, arriving)
    total, changed_months = Changes(), []
    with provider_lock(actor.provider):
        for month, of_month in patches.items():
            compared = list(compare(month, of_month))
            total = sum((changes for _, changes in compared), total)
            if write_patches(source, month, [patch for patch, changes in compared if changes.written_hours]):
                changed_months.append(month)
        to_check = set(changed_months)
        if changed_months or (patches and not is_sent_again(source, patches)):
            if source.pk is None:
                source.save()
            to_check |= {month for month, of_month in patches.items() if write_repeats(source, month, of_month)}
            after = {**vars(total), "months": changed_months, "file_sha256": source.file_sha256}
            summary = f"Imported {source.name}: {total}"
            log(actor, "source.import", summary, subject=source, reason=source.reason, after=after)
        for month in sorted(to_check) if validate else ():
            request_check(actor.provider, month)
    return Stored(source if changed_months else None, total, list(patches), warn_of_patches(actor.provider, patches))


def make_patches(provider: Provider, arriving: Iterable[tuple[FileSeries, int]]) -> dict[Month, list[Patch]]:
    """Check kinds and bounds. Series with one destination are joined, as long as they agree on every hour."""
    kinds = dict(Series.objects.order_by().values_list("pk", "kind"))
    derived = set(DerivedSeries.objects.values_list("series", flat=True))
    joined: dict[Month, dict[int, MonthValues]] = defaultdict(dict)
    first_names: dict[int, str] = {}
    for found, series_id in arriving:
        if series_id not in kinds:
            raise Refused(f"{found.name} is mapped to a series that does not exist.")
        if series_id in derived:
            raise Refused(why_not_writable(series_id))
        if found.is_price != (kinds[series_id] == Series.Kind.PRICE):
            held = "prices" if found.is_price else "energy"
            raise Refused(f"{found.name} holds {held}, so it cannot go to a {kinds[series_id]} series.")
        first_name = first_names.setdefault(series_id, found.name)
        for month, given in found.months.items():
            hours = provider.hours(month)
            if excess := find_excess_in(given, hours, is_price=found.is_price):
                raise Refused(f"{found.name}: {excess}", field="value")
            if other := joined[month].get(series_id):
                for hour in np.flatnonzero(given.disagrees(other))[:1]:
                    shown = (show_value(int(side.values[hour]), is_price=found.is_price) for side in (other, given))
                    both = " and ".join(shown) if given.values[hour] != other.values[hour] else "different readings"
                    raise Refused(
                        f"{first_name} and {found.name} go to the same place, but give {both} for {hours.name(hour)}. "
                        f"Leave one out{'' if found.is_price else ', or add it as a further schedule or meter'}."
                    )
            if given.known.any() or given.flagged_missing.any():
                joined[month][series_id] = given.over(other) if other else given
    return {month: [patch_of(*each) for each in joined[month].items()] for month in sorted(joined) if joined[month]}


def clean_file_name(name: str) -> str:
    printable = "".join(character for character in PureWindowsPath(name).name if character.isprintable())
    return printable.strip()[-255:] or "file"
