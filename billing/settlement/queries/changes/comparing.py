"""Lists the differences between two sets of a month's inputs that can move money or energy.

Wording, row ids, and values in hours that nobody is billed for are no difference.
"""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from billing.settlement import manifest
from billing.settlement.manifest import ChunkManifest, FrozenCustomer, RunManifest
from billing.settlement.models import Run
from billing.settlement.queries.changes.change import ChangedInput, Trail, paired
from billing.settlement.queries.changes.resources import PRICE_TERMS, TESTING, compare_resources
from billing.settlement.queries.changes.run_wide import compare_run_wide
from billing.settlement.queries.changes.series import read_series_changes
from billing.settlement.queries.freezing import TERMS, TRAITS, Frozen
from customers.models import Customer
from customers.queries.hourly import BATCH
from customers.values.months import MonthHours
from tariffs.models import TariffVersion

_SERIES = "series_id name version_id digest intervals_digest"
# The keys that the comparisons weigh, or know to be wording. Any other is taken to move money.
_KEYS: dict[type, str] = {
    manifest.RunManifest: "offset_waives tariffs events adjustments tags_as_of host_codes",
    manifest.FrozenTariff: " ".join(("id version_id definition has_own_indexes", *manifest.INDEX_KEYS)),
    manifest.FrozenHostCode: "code name rule clause amount_cents digest part_ids found_since",
    manifest.FrozenAdjustment: "id kind customer_id customer tariff amount_cents instalment instalments note",
    manifest.FrozenEvent: "id kind starts_at ends_at start stop hourly_kwh authority reason",
    manifest.FrozenSeries: _SERIES,
    manifest.FrozenFeed: f"{_SERIES} multiplier_ppm start stop rest_digest from_tags",
    manifest.FrozenService: " ".join(
        ("agreement_id tariff start_date end_date start stop", *TRAITS, *TERMS, *PRICE_TERMS)
    ),
    manifest.FrozenCustomer: "id code resources",
    manifest.FrozenResource: " ".join(
        ("id code kind services tags meters events openings_kwh points return_tags market_feeds", *TESTING)
    ),
}
WEIGHED = {part: frozenset(keys.split()) for part, keys in _KEYS.items()}


def compare_runs(before: Run, after: Run) -> list[ChangedInput]:
    """A series' change is still unread; see `moving_money`."""
    # A chunk whose text is in both runs holds no change, and is not worth parsing.
    texts = [list(run.chunks.values_list("text", flat=True)) for run in (before, after)]
    same = set(texts[0]) & set(texts[1])
    old, new = (_customers([text for text in side if text not in same]) for side in texts)
    changes = _compare(before.manifest, after.manifest, old, new)
    if before.engine_version != after.engine_version:
        what = f"went from version {before.engine_version} to {after.engine_version}"
        changes.insert(0, ChangedInput("The calculation engine", what, tariffs=frozenset(after.manifest.tariffs)))
    return changes


def changes_since(run: Run, present: Frozen) -> Iterator[ChangedInput]:
    """What makes a run out of date. Ask for no more than you need: series are unpacked on the way."""
    if present.digest == run.inputs_digest:
        return
    old = _customers(list(run.chunks.values_list("text", flat=True)))
    changes = [
        ChangedInput(
            f"Tariff {problem.subject}",
            problem.message.rstrip("."),
            trails=[Trail(TariffVersion, {"tariff_id": problem.tariff_id})],
        )
        for problem in present.problems
        if problem.kind == "tariff"
    ]
    yield from moving_money(changes + _compare(run.manifest, present.manifest, old, present.customers), run.hours)


def moving_money(changes: list[ChangedInput], hours: MonthHours) -> Iterator[ChangedInput]:
    for start in range(0, len(changes), BATCH):
        batch = changes[start : start + BATCH]
        read_series_changes(batch, hours)
        yield from (change for change in batch if change.moves_money)


def _customers(texts: list[str]) -> list[FrozenCustomer]:
    return [customer for text in texts for customer in ChunkManifest.model_validate_json(text).customers]


def _compare(
    before: RunManifest, after: RunManifest, old_customers: list[FrozenCustomer], new_customers: list[FrozenCustomer]
) -> list[ChangedInput]:
    changes = list(compare_run_wide(before, after))
    if set(_unweighed(before)) != set(_unweighed(after)):
        changes.append(ChangedInput("The month's settings", "changed", tariffs=frozenset(after.tariffs)))
    was, now = ({customer.id: customer for customer in side} for side in (old_customers, new_customers))
    ties_moved = _shares_money(after) and [pk for pk in was if pk in now] != [pk for pk in now if pk in was]
    for old, new, customer in paired(was, now):
        own = list(compare_resources(old.resources if old else [], new.resources if new else [], before, after))
        if old and new and old.code != new.code and ties_moved:
            what = f"its code, which breaks ties in the pool, was {old.code}"
            own.append(ChangedInput(f"Customer {new.code}", what, trails=[Trail(Customer, {"id": new.id}, ("code",))]))
        if old and new and all(change.unread for change in own) and set(_unweighed(old)) != set(_unweighed(new)):
            own.append(ChangedInput(f"The resources of {new.code}", "changed"))
        for change in own:
            change.customer_id = customer.id
        changes += own
    return changes


def _shares_money(inputs: RunManifest) -> bool:
    pooled = any(tariff.definition.pool for tariff in inputs.tariffs.values())
    return pooled or bool(inputs.host_codes) or any(adjustment.customer_id is None for adjustment in inputs.adjustments)


def _unweighed(part: Any) -> Iterator[tuple[Any, str, str]]:
    if isinstance(part, list | dict):
        for item in part.values() if isinstance(part, dict) else part:
            yield from _unweighed(item)
    elif isinstance(part, BaseModel) and type(part) in WEIGHED:
        for name, value in vars(part).items():
            if name in WEIGHED[type(part)]:
                yield from _unweighed(value)
            elif value != type(part).model_fields[name].default:
                yield getattr(part, "id", None), name, repr(value)
