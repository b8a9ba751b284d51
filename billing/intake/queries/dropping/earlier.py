"""Whether a dropped file would undo something that came after it."""

from collections import Counter, defaultdict
from collections.abc import Collection
from datetime import datetime
from itertools import islice

from django.db.models import Q, QuerySet

from billing.intake.models import DroppedFile, HostStatement, HostUpload, TagUpload, Upload
from billing.intake.queries.changes import compare, patch_of
from billing.intake.queries.host.arriving import HostPreview, preview_upload
from billing.intake.queries.tag_uploads.review import list_months
from billing.intake.queries.tags.arriving import MAX_MONTHS
from billing.intake.queries.tags.stored import find_bearing, read_covers
from customers.models import Source
from customers.queries.hourly import BATCH, read_current
from customers.values.wording import count_of, list_names

REPLACES = Q(changed_hours__gt=0) | Q(replaced_estimates__gt=0) | Q(marked_estimates__gt=0) | Q(cleared_hours__gt=0)


def warn_of_newer(dropped: DroppedFile) -> str:
    """Of stored values that it would replace, although they are, or may be, newer than it is."""
    if staged := TagUpload.objects.filter(upload=dropped.upload).defer("tags", "blocks").first():
        return warn_of_newer_tags(dropped, staged.points)
    if statement := HostUpload.objects.filter(upload=dropped.upload).first():
        return warn_of_newer_statements(dropped, preview_upload(statement))
    counts = _count_replaced(dropped.upload)
    if not counts:
        return ""
    # Any real value replaces an estimate, whenever that was made.
    sources = Source.objects.filter(pk__in=list(counts)).exclude(kind=Source.Kind.ESTIMATE)
    if newer := _list_newer(dropped, sources):
        hours = count_of(sum(counts[source.pk] for source in newer), "hour")
        names = list_names(sorted({source.name for source in newer}), 3)
        return f"It is older than {names}, and would replace {hours} of that newer data."
    return warn_of_later_files(dropped)


def warn_of_newer_tags(dropped: DroppedFile, points: Collection[str] | None) -> str:
    """Of later imports for some of the same hours and points. None is all points."""
    provider, staged = dropped.provider, TagUpload.objects.defer("tags", "blocks").get(upload=dropped.upload)
    source_ids = []
    for hours in map(provider.hours, list_months(staged)[:MAX_MONTHS]):
        for cover, _ in find_bearing(read_covers(hours.month), hours.of_dates(staged.first_date, staged.last_date)):
            if points is None or cover.points is None or not cover.points.isdisjoint(points):
                source_ids.append(cover.source_id)
    if names := sorted({source.name for source in _list_newer(dropped, Source.objects.filter(pk__in=source_ids))}):
        return f"It is older than {list_names(names, 3)}, and would replace those newer tags."
    return ""


def warn_of_newer_statements(dropped: DroppedFile, preview: HostPreview) -> str:
    replaced = {pk for change in preview.codes if change.changes for pk in change.replaced_statement_ids}
    newer = HostStatement.objects.filter(pk__in=replaced, written_at__gt=dropped.written_at)
    if names := sorted(set(newer.values_list("name", flat=True))):
        return f"It is older than {list_names(names, 3)}, and would replace those newer charges."
    return ""


def _list_newer(dropped: DroppedFile, sources: QuerySet[Source]) -> list[Source]:
    written: dict[int, datetime] = dict(
        DroppedFile.objects.filter(upload__source__in=sources).values_list("upload__source", "written_at")
    )
    return [source for source in sources if written.get(source.pk, source.created_at) > dropped.written_at]


def warn_of_later_files(dropped: DroppedFile) -> str:
    """A later file that only repeated the stored values is not their source, so it is looked for by its profile."""
    upload = dropped.upload
    later = DroppedFile.objects.filter(
        written_at__gt=dropped.written_at, upload__state=Upload.State.IMPORTED, upload__profile=upload.profile_id or 0
    )
    for name, months in later.order_by("-written_at").values_list("upload__file_name", "upload__months"):
        if set(months) & set(upload.months):
            return f"It would replace stored data, but it is older than {name}, which is of the same kind and month."
    return ""


def _count_replaced(upload: Upload) -> dict[int, int]:
    """Hours, by the source that they have now."""
    counts: Counter[int] = Counter()
    rows = upload.rows.filter(REPLACES).exclude(series=None).iterator(BATCH)
    while batch := list(islice(rows, BATCH)):
        patches = defaultdict(list)
        for row in batch:
            for month, given in row.unpack().items():
                patches[month].append(patch_of(row.series_id or 0, given))
        for month, of_month in patches.items():
            stored = read_current(month, [patch.series_id for patch in of_month])
            for patch, _ in compare(month, of_month):
                if old := stored.get(patch.series_id):
                    new = patch.apply(old, 0)
                    counts.update(old.source[old.known & (new.differs(old) | (new.quality != old.quality))].tolist())
    return counts


def warn_of_repeat(dropped: DroppedFile) -> str:
    """The same file again changes nothing, unless it was discarded, reverted or corrected: and then on purpose."""
    return say_if_repeated(dropped) if dropped.upload.rows.filter(REPLACES | Q(added_hours__gt=0)).exists() else ""


def say_if_repeated(dropped: DroppedFile) -> str:
    """For a file that would change something."""
    upload = dropped.upload
    same = Upload.objects.filter(file_sha256=upload.file_sha256).exclude(pk=upload.pk)
    same = same.filter(Q(file_name=upload.file_name) | Q(profile=upload.profile_id or 0))
    twin = same.filter(state__in=(Upload.State.IMPORTED, Upload.State.DISCARDED)).first()
    if not twin:
        return ""
    if twin.state == Upload.State.DISCARDED:
        return f"It is the same as {twin}, which was discarded."
    return f"It is the same as {twin}, whose values were imported and have since been reverted or replaced."
