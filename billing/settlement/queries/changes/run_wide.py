"""Differences that are not in a resource: tariffs, prices, spills, constraints, readings and adjustments."""

from collections.abc import Iterator
from typing import Any

from django.urls import reverse

from billing.settlement.manifest import INDEX_KEYS, FrozenAdjustment, FrozenTariff, RunManifest
from billing.settlement.models import Adjustment
from billing.settlement.queries.changes.change import (
    ChangedInput,
    SeriesPair,
    Trail,
    paired,
    show_value,
    tell_change,
    without_twins,
)
from billing.settlement.queries.changes.events import compare_events
from billing.settlement.queries.changes.host import compare_host_codes
from customers.models import OffsetReading
from customers.values.units import Bools, show_money
from tariffs.engine.definition import Definition
from tariffs.models import TariffVersion
from tariffs.queries.wording.bands import PRICES

KEYS_NAMED = 6
INDEXES = {key: getattr(TariffVersion, f"{key}_index").field.verbose_name for key in INDEX_KEYS}
# The keys of a definition that only describe it, or give warnings.
WORDING: Any = {
    **dict.fromkeys(("name", "status", "note", "in_force_from", "in_force_to", "dynamic_scheduling"), True),
    **dict.fromkeys(("pass_through_clause", "successor", "persistent_tests"), True),
    "pricing": {"index_named", "notice_days"},
}
# A definition's choices that are not plain words.
CHOICES = {
    **{name: words for name, words in PRICES.items() if name != "hour"},
    "hour": "the hour's price",
    "month_average": "the month's average",
    "no_credit": "no credit",
    "all_hours": "all hours",
    "cash_out": "cashing out",
    "portion": "each portion in its band",
    "whole": "the whole in its highest band",
}
ADJUSTMENT_FIGURES = ("kind", "month", "customer_id", "tariff_id", "amount_cents", "instalments")


def compare_run_wide(old: RunManifest, new: RunManifest) -> Iterator[ChangedInput]:
    definitions = {code: tariff.definition for code, tariff in new.tariffs.items() if tariff.settles_hours}
    offsetting = frozenset(code for code, definition in definitions.items() if definition.offset_clause)
    if old.offset_waives != new.offset_waives and offsetting:
        what = f"the side waived went from “{old.offset_waives}” to “{new.offset_waives}”"
        yield ChangedInput("Offset rule", what, tariffs=offsetting, trails=[Trail(OffsetReading, {})])
    kept = [(code, old.tariffs[code], new.tariffs[code]) for code in definitions if code in old.tariffs]
    settled = new.hours.mask(range(new.hour_count))
    yield from _compare_tariffs(kept)
    yield from _compare_prices(kept, settled)

    def heeding(kind: str) -> frozenset[str]:
        return frozenset(code for code, rules in definitions.items() if rules.clause_for_event(kind))

    for kind, change in compare_events(old.events, new.events, new.hours, lambda kind: settled & bool(heeding(kind))):
        change.tariffs = heeding(kind)
        yield change
    yield from _compare_adjustments(old, new)
    yield from compare_host_codes(old, new)


def _rules_of(definition: Definition) -> dict[str, Any]:
    """A clause switches its rule on, whatever its words."""

    def plain(key: str, value: Any) -> Any:
        if key == "no_credit":
            return {kind: bool(clause) for kind, clause in value.items()}
        if isinstance(value, dict):
            return {name: plain(name, part) for name, part in value.items()}
        if isinstance(value, tuple):
            return sorted(value) if key == "exempt" else [plain("", part) for part in value]
        return bool(value) if key.endswith("clause") else value

    return dict(plain("", definition.model_dump(exclude=WORDING)))


def _compare_tariffs(kept: list[tuple[str, FrozenTariff, FrozenTariff]]) -> Iterator[ChangedInput]:
    for code, old, new in kept:
        differences = list(_differences(_rules_of(old.definition), _rules_of(new.definition)))
        for name, label in INDEXES.items():
            was, now = getattr(old, name), getattr(new, name)
            # An index that no agreement takes on one side is told of as a change of agreement.
            is_taken = {"price": was and now, "instructed_price": was and now, "long_price": old.price and new.price}
            if is_taken.get(name, old.settles_hours) and (was and was.series_id) != (now and now.series_id):
                names = [series.name if series else "none" for series in (was, now)]
                differences.append(f"{label} went from {names[0]} to {names[1]}")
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
        url, trails = reverse("tariffs:tariff", args=[new.id]), [Trail(TariffVersion, {"id": new.version_id})]
        yield ChangedInput(f"Tariff {code}", what, url, tariffs=frozenset({code}), trails=trails)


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
        was, now = (CHOICES.get(text, text) for text in map(show_value, (before, after)))
        yield f"{' '.join(path).replace('floor mw', 'least MW')} went from {was} to {now}"


def _compare_prices(kept: list[tuple[str, FrozenTariff, FrozenTariff]], settled: Bools) -> Iterator[ChangedInput]:
    changes: dict[tuple[int, bool], ChangedInput] = {}
    for code, old, new in kept:
        for name in INDEXES:
            was, now = getattr(old, name), getattr(new, name)
            if not (was and now and was.series_id == now.series_id):
                continue
            by_interval = bool(old.definition.by_interval and new.definition.by_interval)
            reshaped = by_interval and was.intervals_digest != now.intervals_digest
            if reshaped or was.digest != now.digest:
                pair = SeriesPair(was, now, settled, is_price=True, by_interval=settled if reshaped else None)
                first = ChangedInput(f"Price index {now.name}", series=pair)
                changes.setdefault((now.series_id, reshaped), first).tariffs |= {code}
    yield from changes.values()


def _compare_adjustments(before: RunManifest, after: RunManifest) -> Iterator[ChangedInput]:
    left = without_twins(before.adjustments, after.adjustments, key=lambda row: (*_account(row), row.amount_cents))
    # By payer too, so that one which passes to another customer is told to both.
    sides = [{(row.id, *_account(row)): row for row in side} for side in left]
    for old, new, adjustment in paired(*sides):
        was, now = (show_money(side.amount_cents) if side else "" for side in (old, new))
        note = f" ({adjustment.note})" if adjustment.note else ""
        yield ChangedInput(
            subject=f"{Adjustment.Kind(adjustment.kind).label} for {_payer(adjustment)}{note}",
            what=tell_change(was, now),
            url=reverse("admin:settlement_adjustment_change", args=[adjustment.id]) if new else "",
            customer_id=adjustment.customer_id,
            tariffs=frozenset() if adjustment.customer_id else frozenset({str(adjustment.tariff)}),
            is_adjustment=True,
            trails=[Trail(Adjustment, {"id": adjustment.id}, ADJUSTMENT_FIGURES)],
            discreet_subject=Adjustment.Kind(adjustment.kind).label,
        )


def _account(adjustment: FrozenAdjustment) -> tuple[object, ...]:
    return adjustment.kind, adjustment.customer_id or adjustment.tariff


def _payer(adjustment: FrozenAdjustment) -> str:
    return adjustment.customer or f"the customers on {adjustment.tariff}"
