"""Why a resettlement moved each customer, in words that it may read: none names another customer or resource."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from billing.settlement.models import Draft, PoolCredit, Run
from billing.settlement.queries.changes.change import ChangedInput
from billing.settlement.queries.changes.comparing import compare_runs, moving_money
from billing.settlement.queries.changes.host import find_moved_shares
from customers.values.packing import Packed
from customers.values.wording import count_of, list_names

REASONS_NAMED = 5
OTHERS_PENALTIES = "other customers' penalties changed"
OTHERS_ENERGY = "other customers' energy changed, and with it your share of their penalties"
OTHERS_DEVIATIONS = "the energy by which an adjustment is shared changed"
SUBTOTALS = ("hourly_cents", "accounts_cents", "credits_cents", "adjustments_cents")


def why_resettled(run: Run, *, since: Run | None = None, customer_ids: Collection[int] | None = None) -> dict[int, str]:
    """A phrase for each customer whose figures differ from those of `since`, by default the run that it supersedes."""
    before = since or run.supersedes
    if before is None or before.pk == run.pk:
        return {}
    moved = _moved_parts(before, run)
    if customer_ids is not None:
        moved = {pk: moved[pk] for pk in customer_ids if pk in moved}
    wanted = [change for change in compare_runs(before, run) if change.customer_id in moved or not change.customer_id]
    changes = defaultdict(list)
    for change in moving_money(wanted, run.hours):
        changes[change.customer_id].append(change)
    tariffs, through_pool = read_tariffs([before, run]), dict(_through_pool(before, run, moved))
    host_codes, reasons = find_moved_shares(before, run), {}
    for pk, parts in moved.items():
        shared = [
            change for change in changes[None] if change.tariffs & tariffs[pk] or change.host_code in host_codes[pk]
        ]
        causes = [change for change in changes[pk] + shared if _can_have_moved(change, parts)]
        told = list(dict.fromkeys(change.for_customer for change in causes))
        if len(told) > REASONS_NAMED:
            told[REASONS_NAMED:] = [count_of(len(told) - REASONS_NAMED, "more such change")]
        if unexplained := sorted(host_codes[pk] - {change.host_code for change in causes}):
            told.append(
                f"the energy or resources by which host charges are passed on changed ({list_names(unexplained, 3)})"
            )
        elif "adjustments_cents" in parts and not any(change.is_adjustment for change in causes):
            told.append(OTHERS_DEVIATIONS)
        told += [through_pool[pk]] if pk in through_pool else []
        if told or "credits_cents" in parts:
            reasons[pk] = "; ".join(told) or "the odd cents of the pool were shared differently"
    return reasons


def read_tariffs(runs: list[Run]) -> dict[int, set[str]]:
    """By customer, the codes of the tariffs that settled its hours."""
    tariffs = defaultdict(set)
    for run in runs:
        for customer_id, code in run.services.values_list("customer", "tariff__code").distinct():
            tariffs[customer_id].add(code)
    return tariffs


def _moved_parts(before: Run, after: Run) -> dict[int, set[str]]:
    """The subtotals that differ, and `hours` if any hour settled differently, even for no money."""
    sides: list[set[tuple[object, ...]]] = [set(), set()]
    for run, side in zip((before, after), sides, strict=True):
        for pk, *figures in Draft.objects.filter(run=run).values_list("customer", *SUBTOTALS):
            side |= {(pk, name, cents) for name, cents in zip(SUBTOTALS, figures, strict=True) if cents}
        side |= {(pk, "host", *rest) for pk, *rest in run.host_shares.values_list("customer", "code", "amount_cents")}
        rows = run.services.values_list("customer", "resource", "tariff", "digest")
        side |= {(pk, "hours", *rest) for pk, *rest in rows}
    moved = defaultdict(set)
    for pk, part, *_ in sides[0] ^ sides[1]:
        moved[int(str(pk))].add(str(part))
    return dict(moved)


def _can_have_moved(change: ChangedInput, parts: set[str]) -> bool:
    if change.is_adjustment:
        return bool(change.host_code) or "adjustments_cents" in parts
    return bool(change.customer_id or parts & {"hours", "hourly_cents", "accounts_cents"})


def _through_pool(before: Run, after: Run, moved: dict[int, set[str]]) -> Iterator[tuple[int, str]]:
    """For each whose credit others moved. Its own penalties and energy are among its own inputs."""
    credited = {pk for pk, parts in moved.items() if "credits_cents" in parts}
    if not credited:
        return
    stakes: dict[int, list[Packed]] = defaultdict(list)
    for run in (before, after):
        credits = PoolCredit.objects.filter(run=run)
        for pk, hours in (credits.filter(customer=min(credited)) if len(credited) == 1 else credits).values_list(
            "customer", "hours"
        ):
            stakes[pk].append(hours)
    old_pool, new_pool = before.pool.hours, after.pool.hours
    for pk in credited:
        if len(stakes[pk]) < 2:
            continue  # it joined or left the pool, as its agreement says
        old, new = stakes[pk]
        hours = old["credit_cents"] != new["credit_cents"]
        for whole, part, reason in (
            ("pool_cents", "penalty_cents", OTHERS_PENALTIES),
            ("total_weight_kwh", "weight_kwh", OTHERS_ENERGY),
        ):
            if np.any(((old_pool[whole] - old[part]) != (new_pool[whole] - new[part])) & hours):
                yield pk, reason
                break
