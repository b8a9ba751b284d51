"""Finding log entries, newest first. A page costs the same in a log of any length."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, fields
from datetime import date, datetime, time
from typing import Any, NamedTuple

from django.db import connection
from django.db.models import Max, Min, Q, QuerySet

from billing.audit.queries.log.changes import FieldChange, tell_entries
from billing.audit.queries.log.naming import Names
from billing.audit.queries.log.subjects import about
from billing.invoices.models import Invoice
from customers.models import Activity, Member, Provider
from customers.platform.log_actions import name_action
from customers.values.dates import show_day, show_days_in
from customers.values.months import DAY

PAGE_SIZE = 50
# Words are looked for in an entry as it is shown. No index helps with that, so one request reads at most this many.
MAX_SCANNED = 20_000
BATCH = 500
MAX_DOCUMENTS = 1_000  # that one word may stand for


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

    def stored(self) -> dict[str, str]:
        return {
            one.name: str(value) for one in fields(self) if (value := getattr(self, one.name)) and one.name != "before"
        }

    @classmethod
    def load(cls, stored: dict[str, str]) -> "Search":
        given: dict[str, Any] = {
            key: date.fromisoformat(own) if key.endswith("_date") else own for key, own in stored.items()
        }
        return cls(**given)

    def __str__(self) -> str:
        parts = {
            f"with the words “{self.text}”": self.text,
            f"by “{self.person}”": self.person,
            f"of the kind “{name_action(self.action)}”": self.action,
            f"through the {self.channel} channel": self.channel,
            f"from {self.first_date and show_day(self.first_date)}": self.first_date,
            f"to {self.last_date and show_day(self.last_date)}": self.last_date,
            "in one record's history": self.subject_type,
        }
        return ", ".join(words for words, given in parts.items() if given)


class Match(NamedTuple):
    entry: Activity
    changes: list[FieldChange]
    issued: range
    documents: list[str]  # those of them that were searched for


@dataclass(frozen=True)
class Found:
    matches: list[Match]
    next_before: int | None  # where to go on from, if anything older may match
    stopped_early: bool = False

    @property
    def entries(self) -> list[Activity]:
        return [match.entry for match in self.matches]


class Matcher:
    """Finds every word in what the pages show of an entry, or in its hashed text."""

    def __init__(self, text: str) -> None:
        self.names, self.words = Names(), {word: plainly(word) for word in text.split()}
        numbered = Invoice.objects.values_list("sequence", "number")
        self.documents = {
            word: dict(numbered.filter(number__icontains=word)[:MAX_DOCUMENTS]) if re.search(r"[0-9]{3}", word) else {}
            for word in self.words
        }

    def matching(self, entries: list[Activity]) -> Iterator[Match]:
        for entry, (changes, issued) in zip(
            entries, tell_entries([one.entry for one in entries], self.names), strict=True
        ):
            shown = plainly(_spell(entry, changes)) if self.words else ""
            named = {
                word: [number for at, number in own.items() if at in issued] for word, own in self.documents.items()
            }
            if all(
                plain in shown or named[word] or word.casefold() in entry.entry for word, plain in self.words.items()
            ):
                yield Match(entry, changes, issued, sorted({number for own in named.values() for number in own}))


def search_log(provider: Provider, search: Search) -> Found:
    rows, matcher = filter_log(provider, search), Matcher(search.text)
    found: list[Match] = []
    scanned, before, size = 0, None, PAGE_SIZE + 1
    while batch := list((rows.filter(sequence__lt=before) if before else rows)[: min(size, MAX_SCANNED - scanned)]):
        found += matcher.matching(batch)
        if len(found) > PAGE_SIZE:
            return Found(found[:PAGE_SIZE], found[PAGE_SIZE - 1].entry.sequence)
        scanned, before, size = scanned + len(batch), batch[-1].sequence, BATCH
    stopped = scanned >= MAX_SCANNED and rows.filter(sequence__lt=before).exists()
    return Found(found, before if stopped else None, stopped_early=stopped)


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


def filter_log(provider: Provider, search: Search) -> QuerySet[Activity]:
    """By all but the words."""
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
    elif search.subject_type:
        rows = rows.filter(subject_type=search.subject_type)
    return rows.filter(channel=search.channel) if search.channel else rows


def _spell(entry: Activity, changes: list[FieldChange]) -> str:
    said = [show_days_in(entry.summary), entry.reason, entry.actor_name, name_action(entry.action)]
    return "\n".join([*said, *(change.sentence for change in changes)])


def plainly(text: str) -> str:
    """`−$1,200.25` is found by `1200.25`, `$1200.25` and `-1,200.25`."""
    return re.sub(r"(?<=[0-9]),(?=[0-9]{3})|\$", "", text.casefold().replace("−", "-")) or text


def _during(starts_at: datetime | None, ends_at: datetime | None) -> QuerySet[Activity]:
    bounds = {"occurred_at__gte": starts_at, "occurred_at__lt": ends_at}
    return Activity.objects.filter(**{lookup: instant for lookup, instant in bounds.items() if instant})
