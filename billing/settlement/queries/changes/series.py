"""Names the hours in which two versions of a series differ, and where the new values came from."""

from collections.abc import Iterable

import numpy as np
from django.urls import reverse

from billing.settlement.queries.changes.change import ChangedInput, SeriesPair, name_hours
from customers.models import Quality, Source
from customers.queries.hourly import Hourly, read_versions
from customers.values.fine import PARTS_PER_KWH, show_exact_mwh
from customers.values.months import MonthHours
from customers.values.units import Bools, Ints, show_price

VALUES_NAMED = 3


def read_series_changes(changes: Iterable[ChangedInput], hours: MonthHours) -> None:
    """Complete these changes. Unpacking is the slow part, so it is done only for those that a page shows."""
    pairs = {change: change.unread for change in changes if change.unread}
    if not pairs:
        return
    version_ids = {change: (pair.before.version_id, pair.after.version_id) for change, pair in pairs.items()}
    versions = read_versions({pk for both in version_ids.values() for pk in both if pk})
    source_ids = {}
    for change, pair in pairs.items():
        before, after = (versions[pk] if pk else Hourly.missing(hours.count) for pk in version_ids[change])
        moved = differing_hours(before, after, pair) & pair.billed
        # Still worth a line when two runs are compared: an estimate confirmed, or an hour that nobody is billed for.
        change.moves_money = bool(moved.any())
        change.hours = (
            moved if change.moves_money else differing_hours(before, after, pair) | (before.quality != after.quality)
        )
        positions = np.flatnonzero(change.hours).tolist()
        if len(positions) > VALUES_NAMED:
            change.what = f"changed in {name_hours(change.hours, hours)}"
            if not pair.is_price and (pair.missing_is_zero or (before.known & after.known)[change.hours].all()):
                was, now = (
                    show_exact_mwh(sum(_count_parts(side, pair)[change.hours].tolist())) for side in (before, after)
                )
                change.what += f", from {was} to {now} MWh in all"
        else:
            change.what = "; ".join(_tell_hour(before, after, at, pair, hours) for at in positions)
        if change.discreet_subject:
            change.discreet_what = f"changed in {name_hours(change.hours, hours)}"
        change.url = reverse("intake:series", args=[pair.after.series_id, hours.month])
        if positions:
            change.url += f"?start={positions[0]}&stop={positions[-1] + 1}"
        else:
            change.what = "changed by less than a kWh in each hour"
        source_ids[change] = np.unique(after.source[change.hours]).tolist()[-VALUES_NAMED:]
    sources = Source.objects.select_related("created_by").in_bulk({pk for own in source_ids.values() for pk in own})
    for change, own in source_ids.items():
        change.sources = [sources[pk] for pk in own if pk]


def differing_hours(before: Hourly, after: Hourly, pair: SeriesPair) -> Bools:
    differing: Bools = _count_parts(before, pair) != _count_parts(after, pair)
    if pair.by_interval is not None:
        count = len(before.value)
        differing |= (before.fine.shapes(count) != after.fine.shapes(count)).any(axis=1) & pair.by_interval
    return differing if pair.missing_is_zero else differing | (before.known != after.known)


def _tell_hour(before: Hourly, after: Hourly, position: int, pair: SeriesPair, hours: MonthHours) -> str:
    was, now = _show(before, position, pair), _show(after, position, pair)
    return f"{hours.name(position)} {f'went from {was} to {now}' if was != now else 'changed within the hour'}"


def _count_parts(hourly: Hourly, pair: SeriesPair) -> Ints:
    return hourly.parts if pair.fractions_count else hourly.value * PARTS_PER_KWH


def _show(hourly: Hourly, position: int, pair: SeriesPair) -> str:
    if hourly.quality[position] == Quality.MISSING and not pair.missing_is_zero:
        return "no value"
    value, parts = int(hourly.value[position]), int(_count_parts(hourly, pair)[position])
    shown = f"{show_price(value)}/MWh" if pair.is_price else f"{show_exact_mwh(parts)} MWh"
    return f"{shown} (estimated)" if hourly.quality[position] == Quality.ESTIMATED else shown
