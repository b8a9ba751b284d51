"""Looks for the variations under which a statement's amounts are reproduced."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from billing.folders.queries.statements.basis import market_of
from billing.folders.queries.statements.causes import Resettled, add_amounts
from billing.folders.queries.statements.findings import Explanation
from billing.folders.queries.statements.variations import Variation, list_variations
from billing.intake.reading.billed import INPUTS
from customers.values.months import MonthHours
from customers.values.units import Bools, Ints
from customers.values.wording import list_names
from tariffs.engine.service import Service
from tariffs.engine.settle import settle_services

MOST_VARIATIONS = 5
# So many hours must come right before a variation is believed that leaves others wrong.
LEAST_HOURS = 3
# In a larger group, a variation is tried for each tariff but not for each resource.
MOST_TRIED_ALONE = 6


class Target(NamedTuple):
    billed_cents: Ints
    compared: Bools


@dataclass(frozen=True)
class _Trial:
    """Some resources that can offset each other, under the variations chosen so far."""

    services: Sequence[Service]
    offset_waives: str
    chosen: tuple[tuple[Variation, frozenset[str]], ...] = ()
    amounts: dict[str, Ints] = field(default_factory=dict)
    wrong: int = 0  # hours


class Explainer:
    def __init__(self, hours: MonthHours, tolerance_cents: int, step: Callable[[], None]) -> None:
        self.variations, self.tolerance_cents, self.step = list_variations(hours), tolerance_cents, step
        self.found: dict[tuple[tuple[str, ...], bool], Explanation] = {}
        self.unexplained = False  # some resource differs, and no variation says why
        self._latest: list[Variation] = []

    def explain(self, resettled: Resettled, targets: Mapping[str, Target]) -> None:
        self.targets = targets
        own, stated = resettled.services(()), resettled.services(INPUTS)
        for group in _group(own):
            starts = [self._try(_Trial([own[at] for at in group], resettled.offset_waives))]
            if not starts[0].wrong:
                continue
            if any(own[at] is not stated[at] for at in group):
                starts.append(self._try(_Trial([stated[at] for at in group], resettled.offset_waives)))
            ends = [(self._search(start), start) for start in starts if start.wrong]
            fitting = [(end, start) for end, start in ends if _is_better(end, start) and 2 * end.wrong <= start.wrong]
            if fitting:
                end, start = min(fitting, key=lambda pair: pair[0].wrong)
                self._keep(start, end, on_stated_inputs=start is not starts[0])
            else:
                self.unexplained = True

    def _search(self, trial: _Trial) -> _Trial:
        # What explained the last resource most often explains this one.
        usual: _Trial | None = trial
        for variation in self._latest:
            usual = usual and self._vary(usual, variation, frozenset(trial.amounts))
        if usual and not usual.wrong:
            return usual
        while trial.wrong and len(trial.chosen) < MOST_VARIATIONS:
            best = min(self._vary_each(trial), key=lambda each: each.wrong, default=trial)
            if not _is_better(best, trial):
                break
            trial = best
        return trial

    def _vary_each(self, trial: _Trial) -> Iterator[_Trial]:
        by_tariff = defaultdict(set)
        for service in trial.services:
            by_tariff[service.tariff].add(service.resource)
        alone = [{code} for code in trial.amounts] if len(trial.amounts) <= MOST_TRIED_ALONE else []
        for codes in dict.fromkeys(map(frozenset, [trial.amounts, *by_tariff.values(), *alone])):
            for variation in self.variations:
                if varied := self._vary(trial, variation, codes):
                    yield varied
                    if not varied.wrong:
                        return

    def _vary(self, trial: _Trial, variation: Variation, codes: frozenset[str]) -> _Trial | None:
        if variation.offset_waives and (
            len(codes) < max(len(trial.amounts), 2) or variation.offset_waives == trial.offset_waives
        ):
            return None
        changed = [variation.change(service) if service.resource in codes else None for service in trial.services]
        if not any(changed):
            return None
        services = [new or old for new, old in zip(changed, trial.services, strict=True)]
        waives = variation.offset_waives or trial.offset_waives
        return self._try(_Trial(services, waives, (*trial.chosen, (variation, codes))))

    def _try(self, trial: _Trial) -> _Trial:
        self.step()
        amounts = add_amounts(settle_services(trial.services, {}, trial.offset_waives))
        for variation, codes in trial.chosen:
            if variation.afterwards:
                amounts |= {code: variation.afterwards(amounts[code]) for code in codes}
        return replace(trial, amounts=amounts, wrong=sum(self._count_wrong(code, amounts[code]) for code in amounts))

    def _count_wrong(self, code: str, cents: Ints) -> int:
        billed_cents, compared = self.targets[code]
        return int(np.count_nonzero((np.abs(billed_cents - cents) > self.tolerance_cents) & compared))

    def _keep(self, start: _Trial, end: _Trial, *, on_stated_inputs: bool) -> None:
        self._latest = [variation for variation, _ in end.chosen]
        chosen = sorted(end.chosen, key=lambda pair: self.variations.index(pair[0]))
        words = tuple(variation.words + _name_part(end, codes) for variation, codes in chosen)
        blank = Explanation(conditions=list(words), on_stated_inputs=on_stated_inputs)
        explanation = self.found.setdefault((words, on_stated_inputs), blank)
        for code, cents in end.amounts.items():
            compared, before = self.targets[code].compared, start.amounts[code]
            if (cents != before)[compared].any():
                explanation.resources.append(code)
                explanation.hour_count += int(compared.sum())
                explanation.wrong_before += self._count_wrong(code, before)
                explanation.wrong_after += self._count_wrong(code, cents)
                explanation.cost_cents += int((cents - before) @ compared)
            else:
                self.unexplained |= bool(self._count_wrong(code, cents))


def _name_part(trial: _Trial, codes: frozenset[str]) -> str:
    """Blank for a variation of the whole group."""
    if len(codes) == len(trial.amounts):
        return ""
    tariffs = {service.tariff for service in trial.services if service.resource in codes}
    is_whole_tariff = all(service.resource in codes for service in trial.services if service.tariff in tariffs)
    return f" under {min(tariffs)}" if is_whole_tariff else f" for {list_names(sorted(codes), 3)}"


def _is_better(trial: _Trial, before: _Trial) -> bool:
    return trial.wrong < before.wrong and (not trial.wrong or before.wrong - trial.wrong >= LEAST_HOURS)


def _group(services: Sequence[Service]) -> list[list[int]]:
    """Positions of those that must be settled together: one resource's, or all that the offset rule can join."""
    offsetting = [
        (each.resource, definition.applies_to)
        for each in services
        if (definition := market_of(each).definition).offset_clause
    ]
    joined = {code for code, _ in offsetting} if len({kind for _, kind in offsetting}) > 1 else set()
    groups: dict[str | None, list[int]] = defaultdict(list)
    for at, service in enumerate(services):
        groups[None if service.resource in joined else service.resource].append(at)
    return list(groups.values())
