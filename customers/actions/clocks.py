"""Storing the clock that a month's hours are counted on."""

import sysconfig
from contextlib import suppress
from os import pathsep
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from django.db import connections
from django.db.models import Min
from django_scopes import get_scope, scope, scopes_disabled

from customers.errors import refuse_for
from customers.models import MonthClock, Provider, SeriesVersion
from customers.models.providers import forget_kept_clocks
from customers.queries.clocks import why_miscounted
from customers.values.months import Month, hours_in
from customers.values.packing import UnreadableArrays
from customers.values.zones import Clock


def note_clock(month: Month) -> None:
    """Call it under the provider's lock, before any write of hours by their positions."""
    if not MonthClock.objects.filter(month=month).exists():
        provider = get_scope()["provider"]
        refuse_for(why_miscounted(provider, month))
        MonthClock.of(month, provider.hours(month).clock).save()


def keep_clock(provider: Provider, month: Month, clock: Clock) -> None:
    """For a month of a throw-away provider, before it has any hours."""
    with scope(provider=provider):
        MonthClock.of(month, clock).save()
    forget_kept_clocks()


def note_earlier_clocks(using: str, **_: Any) -> None:
    """After `migrate`, for the hours of releases that stored no clock, and preferred the system's zone data."""
    if MonthClock._meta.db_table not in connections[using].introspection.table_names():
        return
    with scopes_disabled():
        versions = SeriesVersion.objects.using(using).order_by()
        for provider_id, name in Provider.objects.using(using).values_list("pk", "timezone"):
            noted = list(MonthClock.objects.using(using).filter(provider=provider_id).values_list("month", flat=True))
            unnoted = versions.filter(provider=provider_id).exclude(month__in=noted)
            ids = [pk for _, pk in unnoted.values_list("month").annotate(Min("pk"))]
            counts = {}
            for month, hours in versions.filter(pk__in=ids).values_list("month", "hours"):
                with suppress(UnreadableArrays):  # `verify` names it
                    counts[month] = len(hours["value"])
            MonthClock.objects.using(using).bulk_create(_find_clocks(name, counts, provider_id))
    forget_kept_clocks()


def _find_clocks(name: str, counts: dict[Month, int], provider_id: int) -> list[MonthClock]:
    """Of the rules that give the most months their stored length. A month that they do not is left to `verify`."""
    fits = [
        [hours for month, count in counts.items() if (hours := hours_in(zone, month)).count == count]
        for zone in ([*_system_zones(name), ZoneInfo(name)] if counts else [])
    ]
    return [MonthClock.of(each.month, each.clock, provider_id=provider_id) for each in max(fits, key=len, default=[])]


def _system_zones(name: str) -> list[ZoneInfo]:
    for folder in filter(None, (sysconfig.get_config_var("TZPATH") or "").split(pathsep)):
        with suppress(OSError, ValueError), Path(folder, name).open("rb") as file:
            return [ZoneInfo.from_file(file, key=name)]
    return []
