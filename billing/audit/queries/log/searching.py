"""Finding log entries, newest first. A page costs the same in a log of any length."""

import json
from dataclasses import dataclass
from datetime import date, datetime, time

from django.db import connection
from django.db.models import Case, F, Max, Min, Q, QuerySet, TextField, Value, When
from django.db.models.functions import Length
from django.db.models.lookups import LessThan

from billing.audit.queries.log.subjects import about
from customers.models import Activity, Member, Provider
from customers.values.months import DAY

PAGE_SIZE = 50
# No index helps a search for words, so one request reads at most this many entries for them.
MAX_SCANNED = 100_000
SHORT_ENTRY = 5000


@dataclass(frozen=True)
class Search:
    text: str = ""
    person: str = ""
    action: str = ""
    channel: str = ""
    first_date: date | None = None
    last_date: date | None = None
    subject_type: str = ""
    subject_id: str = ""
    before: int | None = None  # a sequence


@dataclass(frozen=True)
class Found:
    entries: list[Activity]  # each with `short_entry`: its hashed text, unless that is long
    next_before: int | None  # where to go on from, if anything older may match
    stopped_early: bool = False


def search_log(provider: Provider, search: Search) -> Found:
    rows = _indexed(provider, search)
    floor = None
    if search.text or search.channel or (search.subject_type and not search.subject_id):
        floor = rows.values_list("sequence", flat=True)[MAX_SCANNED : MAX_SCANNED + 1].first()
    rows = rows.filter(_unindexed(search), sequence__gt=floor or 0)
    pks = list(rows.values_list("pk", flat=True)[: PAGE_SIZE + 1])
    short = Case(When(LessThan(Length("entry"), SHORT_ENTRY), F("entry")), default=Value(""), output_field=TextField())
    page = Activity.objects.filter(pk__in=pks[:PAGE_SIZE]).order_by().defer("entry").annotate(short_entry=short)
    entries: list[Activity] = sorted(page, key=lambda entry: -entry.sequence)
    if len(pks) > PAGE_SIZE:
        return Found(entries, entries[-1].sequence)
    return Found(entries, floor + 1 if floor else None, stopped_early=bool(floor))


def entries_between(starts_at: datetime | None, ends_at: datetime | None) -> tuple[int, int]:
    """The first and last sequence in a half-open period. Zeros if it has none."""
    ends = _during(starts_at, ends_at).aggregate(first=Min("sequence", default=0), last=Max("sequence", default=0))
    return ends["first"], ends["last"]


def list_actions(provider: Provider) -> list[str]:
    """Those that the log has. It skips along the index, where DISTINCT would read every entry."""
    query = f"""
        WITH RECURSIVE found(action) AS (
            SELECT MIN(action) FROM {Activity._meta.db_table} WHERE provider_id = %s
            UNION ALL
            SELECT (SELECT MIN(action) FROM {Activity._meta.db_table} WHERE provider_id = %s AND action > found.action)
            FROM found WHERE action IS NOT NULL
        )
        SELECT action FROM found WHERE action IS NOT NULL
    """
    with connection.cursor() as cursor:
        cursor.execute(query, [provider.pk, provider.pk])
        return [action for (action,) in cursor.fetchall()]


def _indexed(provider: Provider, search: Search) -> QuerySet[Activity]:
    rows = Activity.objects.all()
    if search.first_date or search.last_date:
        days = search.first_date, search.last_date and search.last_date + DAY
        starts_at, ends_at = (datetime.combine(day, time(), provider.zone) if day else None for day in days)
        rows = rows.filter(sequence__range=entries_between(starts_at, ends_at))
    if search.before:
        rows = rows.filter(sequence__lt=search.before)
    if search.person:
        named = Member.objects.filter(Q(user__email__icontains=search.person) | Q(user__name__icontains=search.person))
        rows = rows.filter(user__in=list(named.values_list("user", flat=True)))
    if search.action:
        rows = rows.filter(action=search.action)
    if search.subject_type and search.subject_id:
        own = Activity.objects.filter(about(search.subject_type, search.subject_id))
        rows = rows.filter(sequence__in=own.order_by().values("sequence"))
    return rows


def _unindexed(search: Search) -> Q:
    chosen = Q(channel=search.channel) if search.channel else Q()
    if search.subject_type and not search.subject_id:
        chosen &= Q(subject_type=search.subject_type)
    for word in search.text.split():
        # The hashed text holds every column, with before and after, but escapes all that is not ASCII.
        chosen &= Q(entry__icontains=json.dumps(word)[1:-1]) | Q(summary__icontains=word) | Q(reason__icontains=word)
    return chosen


def _during(starts_at: datetime | None, ends_at: datetime | None) -> QuerySet[Activity]:
    bounds = {"occurred_at__gte": starts_at, "occurred_at__lt": ends_at}
    return Activity.objects.filter(**{lookup: instant for lookup, instant in bounds.items() if instant})
