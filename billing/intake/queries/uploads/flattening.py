"""Hourly values that would replace intervals by which a tariff prices."""

from collections.abc import Iterator, Mapping, Sequence

from billing.intake.models import UploadSeries
from billing.intake.queries.changes import compare, patch_of
from customers.models import Feed, Series, SeriesVersion
from customers.models.dates import overlaps
from customers.queries.hourly import read_current
from customers.values.months import Month, MonthHours
from customers.values.wording import count_of
from tariffs.models import Agreement, TariffVersion
from tariffs.models.agreements import OWN_INDEXES


def list_priced_by_interval(month: Month) -> set[int]:
    """The ids of the series whose intervals can move a bill in the month."""
    versions = {pk: version for pk, version in TariffVersion.in_force(month).items() if version.definition.by_interval}
    if not versions:
        return set()
    in_month = overlaps(month.first_date, month.last_date)
    agreements = Agreement.objects.filter(in_month, tariff__in=list(versions), pass_through_only=False)
    feeds = Feed.objects.filter(resource__in=agreements.values("resource")).exclude(series__kind=Series.Kind.SCHEDULE)
    own = agreements.values_list(*(f"{name}__series" for name in OWN_INDEXES))
    tariffs = {index.series_id for version in versions.values() for index in version.indexes.values()}
    return tariffs | {*feeds.values_list("series", flat=True)} | {pk for ids in own for pk in ids if pk}


def warn_of_flattening(hours: MonthHours, arriving: Mapping[int, Sequence[UploadSeries]]) -> Iterator[str]:
    if not (priced := list_priced_by_interval(hours.month) & arriving.keys()):
        return
    shaped = SeriesVersion.current(hours.month).exclude(intervals_digest="").values_list("series", flat=True)
    for series_id in sorted(priced.intersection(shaped)):
        for row in arriving[series_id]:
            # A file that has intervals of its own may well have some flat hours.
            if (given := row.unpack().get(hours.month)) and given.fine.intervals is None:
                [(patch, _)] = compare(hours.month, [patch_of(series_id, given)])
                stored = read_current(hours.month, [series_id])[series_id]
                if count := int((stored.fine.shapes(hours.count).any(axis=1) & patch.known).sum()):
                    yield (
                        f"{row.name} has only hourly values. They would replace the intervals of "
                        f"{count_of(count, 'hour')} of {hours.month.label}, which a tariff prices by interval."
                    )
