"""What a person should know before importing: the validation's warnings, as they would be afterwards, and more."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from billing.intake.models import Acceptance, Finding, Upload, UploadSeries
from billing.intake.queries.changes import compare, patch_of
from billing.intake.queries.quantities import describe_stretches
from billing.intake.queries.unbilled.arriving import warn_of_upload
from billing.intake.queries.uploads.flattening import warn_of_flattening
from billing.intake.queries.uploads.multipliers import warn_of_arriving
from billing.intake.queries.validation.inspecting import inspect
from billing.intake.queries.validation.needs import FeedNeed, Need, ResourceNeed, due_hour_count, read_needs
from billing.intake.queries.validation.signs import NOTICEABLE_KWH, is_thousandfold
from customers.models import Feed, Provider, Series
from customers.queries.hourly import BATCH, Hourly, read_current, read_versions
from customers.values.months import Month, MonthHours
from customers.values.units import Bools, divide_rounding, show_mwh, show_price
from customers.values.wording import list_names
from tariffs.models import BilledMonth

MOST_SAID = 12
# Corrections are seldom larger than this, and another meter's values often are.
LARGEST_LIKELY_FACTOR = 2

Arriving = Mapping[int, Sequence[UploadSeries]]  # by series id, which is negative for one that is yet to be made


def list_warnings(provider: Provider, upload: Upload) -> list[str]:
    """Everything that the review warns of."""
    return [*upload.warnings, *filter(None, [warn_of_issued(upload)]), *warn_of_upload(provider, upload)]


def warn_of_issued(upload: Upload) -> str:
    return warn_of_issued_months(
        {month for own in upload.rows.values_list("changed_months", flat=True) for month in own}
    )


def warn_of_issued_months(changed: Collection[str]) -> str:
    if not (months := sorted(set(BilledMonth.objects.filter(month__in=changed).values_list("month", flat=True)))):
        return ""
    return (
        f"{list_names([Month(month).label for month in months])} {'has' if len(months) == 1 else 'have'} been issued. "
        "The invoices stay as they are, and the difference is billed only by resettling."
    )


def find_warnings(provider: Provider, arriving: Arriving, placeholders: Iterable[Feed]) -> list[str]:
    rows = [row for of_series in arriving.values() for row in of_series]
    said = [*warn_of_arriving(provider, arriving), *filter(None, map(_compare_totals, rows))]
    dropped = {feed.series_id for feed in placeholders}
    for month in sorted({Month(month) for row in rows for month, _ in row.months}):
        said += warn_of_flattening(provider.hours(month), arriving)
        said += _validate(provider, month, arriving, dropped)
    more = len(said) - MOST_SAID
    return said[:MOST_SAID] + [f"And {more:,} more."] * (more > 0)


def _compare_totals(row: UploadSeries) -> str:
    """Validation looks at one month alone, so a schedule and a meter that are both in the wrong unit pass it."""
    old, new = row.totals.replaced, row.totals.replacing
    small, large = sorted((abs(old), abs(new)))
    if is_thousandfold(small, large):
        how = f"about a thousand times as {'much' if abs(new) > abs(old) else 'little'}. Check the unit"
    elif row.is_price or large < NOTICEABLE_KWH:
        return ""
    elif old * new < 0:
        how = "of the opposite sign. Check that it is the right series"
    elif large > small * LARGEST_LIKELY_FACTOR:
        how = f"{'over twice' if abs(new) > abs(old) else 'under half'} as much. Check that it is the right series"
    else:
        return ""
    if row.is_price:
        before, after = (show_price(divide_rounding(total, row.totals.replaced_hours)) for total in (old, new))
        return f"{row.name} replaces a mean of {before} with {after}, which is {how}."
    return f"{row.name} replaces {show_mwh(old)} MWh with {show_mwh(new)} MWh, which is {how}."


def _validate(provider: Provider, month: Month, arriving: Arriving, dropped: set[int]) -> Iterator[str]:
    hours = provider.hours(month)
    present = {pk: rows for pk, rows in arriving.items() if any(month in dict(row.months) for row in rows)}
    added: dict[tuple[int, str], list[FeedNeed]] = defaultdict(list)
    for series_id, (row, *_) in present.items():
        if row.resource_id and row.multiplier_ppm:
            feed = FeedNeed(
                series_id, row.feed_name, row.multiplier_ppm, hours.of_dates(row.start_date, row.end_date), None
            )
            added[row.resource_id, row.feed_kind].append(feed)
    needs = [_rewire(need, added, dropped) for need in read_needs(provider, month, due_hour_count(provider, month))]
    touched = [need for need in needs if any(series_id in present for series_id in _list_series(need))]
    accepted = set(Acceptance.objects.filter(month=month).values_list("fingerprint", flat=True))
    for start in range(0, len(touched), BATCH):
        batch = touched[start : start + BATCH]
        series_ids = {series_id for need in batch for series_id in _list_series(need) if series_id in present}
        after, mentioned = _apply(hours, {series_id: present[series_id] for series_id in series_ids})
        stored = read_versions(version_id for need in batch for version_id in need.version_ids)
        # What is yet to be stored has no version, so it is looked up under a number that no version has.
        keys = {series_id: -place for place, series_id in enumerate(after, 1)}
        versions = {**stored, **{keys[series_id]: hourly for series_id, hourly in after.items()}}
        for need in batch:
            given = np.any([mentioned[pk] for pk in _list_series(need) if pk in mentioned], axis=0)
            for finding in inspect(_point_at(need, keys), hours, versions).findings:
                is_in_file = any(given[first:stop].any() for first, stop in finding.spans)
                if is_in_file and finding.kind != Finding.Kind.GAP and finding.fingerprint not in accepted:
                    when, kind = describe_stretches(hours, finding.stretches), finding.get_kind_display()
                    yield f"{need.code}, {when}. {kind}{'' if kind.endswith('?') else ':'} {finding.message}"


def _apply(hours: MonthHours, arriving: Arriving) -> tuple[dict[int, Hourly], dict[int, Bools]]:
    """By series id, the month as the import would leave it, and the hours that the file gives."""
    patches = [
        patch_of(series_id, given)
        for series_id, rows in arriving.items()
        for row in rows
        if (given := row.unpack().get(hours.month))
    ]
    after, mentioned = read_current(hours.month, arriving), dict[int, Bools]()
    for patch, _ in compare(hours.month, patches):
        after[patch.series_id] = patch.apply(after.get(patch.series_id) or Hourly.missing(hours.count), 0)
        mentioned[patch.series_id] = patch.mentioned | mentioned.get(patch.series_id, False)
    return after, mentioned


def _list_series(need: Need) -> list[int]:
    if isinstance(need, ResourceNeed):
        return [feed.series_id for feed in need.feeds]
    return [need.series_id]


def _rewire(need: Need, added: Mapping[tuple[int, str], list[FeedNeed]], dropped: set[int]) -> Need:
    """With the feeds that the import adds, and without the unused ones that they replace."""
    if not isinstance(need, ResourceNeed):
        return need
    tags, meters = (
        [feed for feed in feeds if feed.series_id not in dropped] + added.get((need.resource_id, kind), [])
        for kind, feeds in ((Series.Kind.SCHEDULE, need.tags), (Series.Kind.METER, need.meters))
    )
    return replace(need, tags=tags, meters=meters)


def _point_at(need: Need, keys: Mapping[int, int]) -> Need:
    if not isinstance(need, ResourceNeed):
        return replace(need, version_id=keys[need.series_id])
    tags, meters, market = (
        [feed._replace(version_id=keys.get(feed.series_id, feed.version_id)) for feed in feeds]
        for feeds in (need.tags, need.meters, need.market)
    )
    return replace(need, tags=tags, meters=meters, market=market)
