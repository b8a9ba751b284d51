"""What arriving values would do to the stored ones."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass

import numpy as np

from customers.models import Quality, SeriesVersion, Source
from customers.queries.hourly import BATCH, Hourly, Patch, read_current
from customers.values.months import Month
from customers.values.units import Bools
from customers.values.wording import count_of

BY_A_PERSON = (Source.Kind.EDIT, Source.Kind.ESTIMATE)


@dataclass(frozen=True)
class Changes:
    """Counts of hours. Each arriving value is in exactly one."""

    added_hours: int = 0
    changed_hours: int = 0
    replaced_estimates: int = 0
    kept_corrections: int = 0
    same_hours: int = 0

    def __add__(self, other: "Changes") -> "Changes":
        return Changes(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def written_hours(self) -> int:
        return self.added_hours + self.changed_hours + self.replaced_estimates

    def __str__(self) -> str:
        words = ("added", "changed", "no longer estimated", "kept as corrected", "already the same")
        parts = [f"{count_of(n, 'hour')} {word}" for n, word in zip(astuple(self), words, strict=True) if n]
        return ", ".join(parts) or "no values"


def compare(month: Month, patches: Sequence[Patch]) -> Iterator[tuple[Patch, Changes]]:
    """For each patch in turn, the part of it that should be written, and what that changes.

    Real data replaces an edit or an estimate, unless it only repeats the value that the person replaced: sending
    a file again must not bring back a false reading.
    """
    for start in range(0, len(patches), BATCH):
        batch = patches[start : start + BATCH]
        stored = read_current(month, {patch.series_id for patch in batch})
        rejected = _find_rejected(month, batch, stored)
        for number, patch in enumerate(batch):
            if (old := stored.get(patch.series_id)) is None:
                yield patch, Changes(added_hours=int(patch.mentioned.sum()))
                continue
            kept = rejected.get(number, np.zeros_like(patch.mentioned))
            taken = patch.mentioned & ~kept
            actual = taken & (old.quality == Quality.ACTUAL.value)
            differs = patch.value != old.value
            estimated = taken & (old.quality == Quality.ESTIMATED.value)
            masks = taken & ~old.known, actual & differs, estimated, kept, actual & ~differs
            yield Patch(patch.series_id, patch.value, taken), Changes(*(int(mask.sum()) for mask in masks))


def _find_rejected(month: Month, patches: Sequence[Patch], stored: dict[int, Hourly]) -> dict[int, Bools]:
    """By place in `patches`, the hours that repeat a value which a person has since replaced."""
    by_people = SeriesVersion.objects.filter(month=month, series__in=list(stored), source__kind__in=BY_A_PERSON)
    corrections: dict[int, list[int]] = defaultdict(list)
    for series_id, source_id in by_people.values_list("series", "source"):
        corrections[series_id].append(source_id)
    history = read_history(month, list(corrections))
    rejected = {}
    for number, patch in enumerate(patches):
        if not (sources := corrections.get(patch.series_id)):
            continue
        old = stored[patch.series_id]
        open_hours = patch.mentioned & np.isin(old.source, sources) & (patch.value != old.value)
        rejected[number] = np.zeros_like(open_hours)
        for earlier in history[patch.series_id]:
            delivered = open_hours & earlier.known & ~np.isin(earlier.source, sources)
            rejected[number] |= delivered & (earlier.value == patch.value)
            open_hours &= ~delivered
    return rejected


def read_history(month: Month, series_ids: Sequence[int]) -> dict[int, list[Hourly]]:
    """Every version of each series, newest first."""
    history = defaultdict(list)
    versions = SeriesVersion.objects.filter(month=month, series__in=series_ids).order_by("-pk")
    for series_id, hours in versions.values_list("series", "hours"):
        history[series_id].append(Hourly.of(hours))
    return history
