"""Writing a month of hourly values, as a new version."""

from collections.abc import Iterable

from customers.actions.clocks import note_clock
from customers.actions.revisions import raise_revision
from customers.models import Quality, SeriesVersion, Source
from customers.queries.hourly import BATCH, Hourly, Patch
from customers.values.months import Month


def write_patches(source: Source, month: Month, patches: Iterable[Patch]) -> int:
    """Store a new version of each series that its patch changes, and return how many did change.

    The caller is a use case: it holds the provider's lock, checks the bounds and writes the log. The
    source is saved only if something changes, so repeating an import stores nothing.
    """
    waiting, written = list(patches), 0
    if len({patch.series_id for patch in waiting}) != len(waiting):
        raise ValueError("Each series takes one patch at a time.")
    if any(patch.known.any() for patch in waiting):
        note_clock(month)
    for start in range(0, len(waiting), BATCH):
        batch = waiting[start : start + BATCH]
        current = SeriesVersion.current(month, series__in=[patch.series_id for patch in batch])
        stored = {version.series_id: version for version in current}
        versions = [_next_version(source, month, patch, stored.get(patch.series_id)) for patch in batch]
        written += len(SeriesVersion.objects.bulk_create(version for version in versions if version))
    if written:
        raise_revision(month, month)
    return written


def _next_version(source: Source, month: Month, patch: Patch, stored: SeriesVersion | None) -> SeriesVersion | None:
    old = Hourly.of(stored.hours) if stored else Hourly.missing(len(patch.value))
    new = patch.apply(old, 0)
    # A revert can leave every value as it is, and still trace some to another source.
    if not (new.differs(old) | (new.source != old.source)).any():
        return None
    if source.pk is None:
        source.save()
    new = patch.apply(old, source.pk)
    known = new.value[new.known]
    return SeriesVersion(
        series_id=patch.series_id,
        month=month,
        number=stored.number + 1 if stored else 1,
        source=source,
        hours=new.pack(),
        digest=new.digest,
        rest_digest=new.fine.rest_digest,
        intervals_digest=new.fine.intervals_digest,
        missing_hours=len(new.value) - len(known),
        estimated_hours=int((new.quality == Quality.ESTIMATED).sum()),
        lowest=int(known.min()) if len(known) else None,
        highest=int(known.max()) if len(known) else None,
    )
