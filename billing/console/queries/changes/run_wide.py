"""Differences that are not in a resource: tariffs, prices, spills, constraints, readings and adjustments."""

from collections.abc import Iterator
from typing import Any

from django.urls import reverse

from billing.console.queries.changes.change import ChangedInput, SeriesPair, paired, show_value, tell_change
from billing.console.queries.changes.events import compare_events
from billing.settlement.manifest import FrozenAdjustment, FrozenTariff, RunManifest
from billing.settlement.models import Adjustment, Run
from customers.values.units import show_money
from tariffs.models import TariffVersion

KEYS_NAMED = 6
INDEXES = {"price": "price index", "cost": "actual cost index", "disposal": "disposal cost index"}


def compare_run_wide(before: Run, after: Run) -> Iterator[ChangedInput]:
    old, new = before.manifest, after.manifest
    definitions = {code: tariff.definition for code, tariff in new.tariffs.items()}
    if before.engine_version != after.engine_version:
        what = f"went from version {before.engine_version} to {after.engine_version}"
        yield ChangedInput("The calculation engine", what, tariffs=frozenset(definitions))
    if old.offset_waives != new.offset_waives:
        offsetting = frozenset(code for code, definition in definitions.items() if definition.offset_clause)
        what = f"the side waived went from “{old.offset_waives}” to “{new.offset_waives}”"
        yield ChangedInput("Offset rule", what, tariffs=offsetting)
    kept = [(code, old.tariffs[code], tariff) for code, tariff in new.tariffs.items() if code in old.tariffs]
    yield from _compare_tariffs(kept)
    yield from _compare_prices(kept)
    for kind, change in compare_events(old.events, new.events, new.hours):
        change.tariffs = frozenset(code for code, rules in definitions.items() if rules.clause_for_event(kind))
        yield change
    yield from _compare_adjustments(old, new)


def _compare_tariffs(kept: list[tuple[str, FrozenTariff, FrozenTariff]]) -> Iterator[ChangedInput]:
    for code, old, new in kept:
        before, after = (tariff.definition.model_dump(mode="json") for tariff in (old, new))
        differences = list(_differences(before, after))
        for name, label in INDEXES.items():
            was, now = getattr(old, name), getattr(new, name)
            if was and now and was.series_id != now.series_id:
                differences.append(f"{label} went from {was.name} to {now.name}")
        if not differences:
            continue
        what = "; ".join(differences[:KEYS_NAMED])
        if len(differences) > KEYS_NAMED:
            what += f"; and {len(differences) - KEYS_NAMED} more"
        if old.definition.code != new.definition.code:
            what = f"settled under {new.definition.code} instead of {old.definition.code}"
        elif old.version_id != new.version_id:
            versions = TariffVersion.objects.in_bulk([old.version_id, new.version_id])
            earlier, later = versions[old.version_id], versions[new.version_id]
            order = f" ({later.order_reference})" if later.order_reference else ""
            what = f"version {later.number}{order} replaces version {earlier.number}: {what}"
        yield ChangedInput(f"Tariff {code}", what, reverse("tariffs:tariff", args=[new.id]), tariffs=frozenset({code}))


def _differences(before: Any, after: Any, path: tuple[str, ...] = ()) -> Iterator[str]:
    if before == after:
        return
    if path == ("bands",):
        before, after, path = *({f"band {n}": band for n, band in enumerate(side, 1)} for side in (before, after)), ()
    if isinstance(before, dict) and isinstance(after, dict):
        for key in before | after:
            yield from _differences(before.get(key), after.get(key), (*path, key.replace("_", " ")))
    elif isinstance(before, dict) or isinstance(after, dict):
        yield f"{' '.join(path)} {'added' if isinstance(after, dict) else 'removed'}"
    else:
        yield f"{' '.join(path)} went from {show_value(before)} to {show_value(after)}"


def _compare_prices(kept: list[tuple[str, FrozenTariff, FrozenTariff]]) -> Iterator[ChangedInput]:
    changes: dict[int, ChangedInput] = {}
    for code, old, new in kept:
        for name in INDEXES:
            was, now = getattr(old, name), getattr(new, name)
            if was and now and was.series_id == now.series_id and was.digest != now.digest:
                first = ChangedInput(f"Price index {now.name}", unread=SeriesPair(was, now, is_price=True))
                changes.setdefault(now.series_id, first).tariffs |= {code}
    yield from changes.values()


def _compare_adjustments(before: RunManifest, after: RunManifest) -> Iterator[ChangedInput]:
    # By payer too, so that one which passes to another customer is told to both.
    sides = [{(row.id, _payer(row)): row for row in manifest.adjustments} for manifest in (before, after)]
    for old, new, adjustment in paired(*sides):
        was, now = (show_money(side.amount_cents) if side else "" for side in (old, new))
        if was == now:
            continue
        note = f" ({adjustment.note})" if adjustment.note else ""
        yield ChangedInput(
            subject=f"{Adjustment.Kind(adjustment.kind).label} for {_payer(adjustment)}{note}",
            what=tell_change(was, now),
            url=reverse("admin:settlement_adjustment_change", args=[adjustment.id]) if new else "",
            customer_id=adjustment.customer_id,
            tariffs=frozenset() if adjustment.customer_id else frozenset({str(adjustment.tariff)}),
            is_adjustment=True,
        )


def _payer(adjustment: FrozenAdjustment) -> str:
    return adjustment.customer or f"the customers on {adjustment.tariff}"
