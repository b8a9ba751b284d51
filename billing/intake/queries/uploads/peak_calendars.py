"""Daily on- and off-peak prices are spread over the hours by the calendar of the tariffs that use their index."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from billing.intake.reading import FileSeries, Reading, ReadOptions, Unreadable
from customers.models.dates import overlaps
from customers.values.months import Month, month_hours
from customers.values.wording import list_names
from tariffs.engine.peak import PACIFIC, on_peak_hours
from tariffs.models import Agreement, PriceIndex, TariffVersion

NOTE = "Daily prices are spread over their hours by the peak calendar of "

Zones = Mapping[Month, str]


class PeakCalendars:
    """`chosen` is a person's word, which holds for every index. `read` reads the file with other options."""

    def __init__(self, options: ReadOptions, read: Callable[[ReadOptions], Reading], chosen: str = "") -> None:
        self.options, self.chosen = options, chosen
        self._read = cache(lambda zone: {one.name: one for one in read(replace(options, peak_timezone=zone)).series})
        self._in_force, self._in_use = cache(TariffVersion.in_force), cache(_list_tariffs_in_use)

    def find_users(self, series_id: int, month: Month) -> dict[str, list[str]]:
        """The codes of the tariffs that take a month's prices from an index, by the zone of their calendar."""
        users = [one for one in self._in_force(month).values() if series_id in _list_indexes(one)]
        in_month = overlaps(month.first_date, month.last_date)
        own = Agreement.objects.filter(in_month, price_index__series=series_id).values_list("tariff", flat=True)
        users += [one for pk in set(own) if (one := self._in_force(month).get(pk)) and one not in users]
        settling = [one for one in users if one.tariff_id in self._in_use(month)]
        by_zone: dict[str, list[str]] = {}
        for version in settling or users:
            by_zone.setdefault(version.definition.peak_timezone, []).append(version.tariff.code)
        return by_zone

    def find_zones(self, series_id: int, months: Iterable[Month]) -> dict[Month, str]:
        """Raises the question if the tariffs disagree about a month's hours."""
        zones = {}
        for month in months:
            users = {} if self.chosen else self.find_users(series_id, month)
            zones[month] = zone = self.chosen or min(users, default=PACIFIC)
            if not all(self.agree(month, zone, other) for other in users):
                said = "; ".join(f"{list_names(codes)} on {zone}" for zone, codes in sorted(users.items()))
                raise Unreadable(
                    f"The tariffs that use {PriceIndex.objects.get(series=series_id)} in {month.label} count on-peak "
                    f"hours on different clocks ({said}), so daily prices could be spread either way.",
                    option="peak_timezone",
                    choices={zone: f"On-peak is HE07 to HE22 in {zone}" for zone in sorted(users)},
                )
        return zones

    def agree(self, month: Month, one: str, other: str) -> bool:
        hours = month_hours(month, self.options.timezone)
        return one == other or np.array_equal(on_peak_hours(hours, one), on_peak_hours(hours, other))

    def spread(self, name: str, zones: Zones) -> FileSeries:
        """One of the file's series, with each month as that month's calendar has it."""
        try:
            by_month = {month: self._read(zone)[name] for month, zone in zones.items()}
            months = {month: found.months[month] for month, found in by_month.items()}
        except KeyError:
            raise Unreadable(f"'{name}' is no longer read as it was. Read the file again.") from None
        return replace(next(iter(by_month.values())), months=months)


def follow_peak_calendars(
    reading: Reading,
    mapping: Mapping[str, int | None],
    options: ReadOptions,
    read: Callable[[ReadOptions], Reading],
    *,
    chosen: bool = False,
) -> Reading:
    """A reading whose series have been mapped, with its daily prices in the right hours.

    `chosen` says that the calendar in `options` is a person's choice.
    """
    calendars = PeakCalendars(options, read, options.peak_timezone if chosen else "")
    series, used = [], set[str]()
    for found in reading.series:
        series_id = mapping.get(found.name)
        zones = calendars.find_zones(series_id, found.months) if found.by_peak_class and series_id else {}
        used.update(zones.values())
        series.append(calendars.spread(found.name, zones) if {*zones.values()} - {options.peak_timezone} else found)
    return replace(reading, series=series, assumptions=note_calendars(reading.assumptions, used))


def note_calendars(assumptions: list[str], zones: set[str]) -> list[str]:
    others = [assumption for assumption in assumptions if not assumption.startswith(NOTE)]
    return [*others, f"{NOTE}{' and '.join(sorted(zones))}."] if zones else others


def list_peak_zones() -> list[str]:
    """Those that the provider's tariffs name."""
    return sorted({PACIFIC, *(version.definition.peak_timezone for version in TariffVersion.objects.all())})


def _list_indexes(version: TariffVersion) -> list[int]:
    return [index.series_id for index in version.indexes.values()]


def _list_tariffs_in_use(month: Month) -> set[int]:
    return set(Agreement.objects.filter(overlaps(month.first_date, month.last_date)).values_list("tariff", flat=True))
