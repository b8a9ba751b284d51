"""The streaks that a month's tariffs propose as intentional deviations."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from billing.intake.models import Acceptance
from billing.settlement.manifest import FrozenService
from billing.settlement.queries.deviations.measuring import Measured, measure
from billing.settlement.queries.freezing import Frozen, freeze
from customers.models import Provider
from customers.values.months import FIRST_YEAR, Month
from customers.values.units import Ints
from customers.values.wording import count_of
from tariffs.engine.definition import Definition
from tariffs.engine.results import Flag, SettledHours
from tariffs.engine.streaks import Proposal, Tested, propose
from tariffs.queries.wording.bands import describe_limit

TESTED_ARRAYS = ("scheduled_kwh", "actual_kwh", "deviation_kwh", "directed_kwh", "flags")


@dataclass(frozen=True)
class Proposed:
    """Consecutive hours of one agreement that are proposed together."""

    month: Month
    customer_id: int
    customer: str
    resource_id: int
    resource: str
    tariff: str
    proposal: Proposal
    deviation_kwh: Ints  # in each of its hours
    tested: Tested  # the month

    @property
    def hours(self) -> range:
        return self.proposal.hours

    @property
    def total_kwh(self) -> int:
        return int(self.deviation_kwh.sum())

    @property
    def fingerprint(self) -> str:
        """A waiver holds while these hours and their deviations do."""
        named = "streak", self.month, self.customer_id, self.resource_id, self.hours.start, self.deviation_kwh.tolist()
        return hashlib.sha256(repr(named).encode()).hexdigest()

    @property
    def failures(self) -> list[str]:
        """Each test that it fails, with its longest streak."""
        longest = dict(sorted(self.proposal.streaks, key=lambda each: len(each.hours)))
        return [
            f"{count_of(len(hours), 'hour')} in a row beyond {describe_limit(test)}"
            f"{f', {-hours.start} of them in the month before' if hours.start < 0 else ''} (the test is {test.hours})"
            for test, hours in sorted(longest.items(), key=lambda pair: pair[0].hours)
        ]


def has_tests(frozen: Frozen) -> bool:
    return any(tariff.definition.persistent_tests for tariff in frozen.manifest.tariffs.values())


def find_streaks(provider: Provider, frozen: Frozen) -> list[Proposed]:
    """In the hours that have data, of this month and of the one before."""
    if not has_tests(frozen):
        return []
    month, tariffs = Month(frozen.manifest.month), frozen.manifest.tariffs
    agreements = _by_agreement(
        measure(frozen, lambda service: bool(tariffs[service.tariff].definition.persistent_tests))
    )
    # Only one that deviates in the month's first hour can be in a streak from the month before.
    running = {pk: own[0].service.tariff for pk, own in agreements.items() if own[0].hours["deviation_kwh"][0]}
    earlier: dict[int, Tested] = {}
    if running and month > f"{FIRST_YEAR}-01":
        before = freeze(provider, month.plus(-1))

        def continues(service: FrozenService) -> bool:
            return (
                service.agreement_id in running and not before.manifest.tariffs[service.tariff].definition.by_interval
            )

        for pk, own in _by_agreement(measure(before, continues)).items():
            earlier[pk] = Tested.of(tariffs[running[pk]].definition, _join(each.hours for each in own))
    found = [
        proposed
        for pk, own in agreements.items()
        for proposed in _propose(month, tariffs[own[0].service.tariff].definition, own, earlier.get(pk))
    ]
    return sorted(found, key=lambda each: (each.resource, each.hours.start))


def read_waivers(month: Month, fingerprints: Iterable[str]) -> dict[str, Acceptance]:
    wanted = set(fingerprints)
    answers = Acceptance.objects.filter(month=month).select_related("accepted_by") if wanted else []
    return {answer.fingerprint: answer for answer in answers if answer.fingerprint in wanted}


def list_proposed_hours(definition: Definition, parts: Iterable[SettledHours]) -> Iterator[tuple[int, int]]:
    """Of one agreement's settled hours alone: each proposed position, with its deviation."""
    hours = _join(parts)
    deviation_kwh = hours["deviation_kwh"]
    for proposal in propose(definition, Tested.of(definition, hours), hours.flagged(Flag.INTENTIONAL)):
        yield from ((position, int(deviation_kwh[position])) for position in proposal.hours)


def _by_agreement(measured: Iterable[Measured]) -> dict[int, list[Measured]]:
    grouped = defaultdict(list)
    for each in measured:
        # Only what the tests read is kept, and not the block that each array is a row of.
        kept = SettledHours({name: each.hours[name].copy() for name in TESTED_ARRAYS})
        grouped[each.service.agreement_id].append(each._replace(hours=kept))
    return grouped


def _join(parts: Iterable[SettledHours]) -> SettledHours:
    """An agreement has several services if its resource's traits change. Each is zero outside its hours."""
    listed = list(parts)
    return SettledHours({name: np.sum([part[name] for part in listed], axis=0) for name in TESTED_ARRAYS})


def _propose(month: Month, definition: Definition, own: list[Measured], before: Tested | None) -> Iterator[Proposed]:
    hours, (customer, resource, service, _) = _join(each.hours for each in own), own[0]
    tested, owner = (
        Tested.of(definition, hours),
        (customer.id, customer.code, resource.id, resource.code, service.tariff),
    )
    for proposal in propose(definition, tested, hours.flagged(Flag.INTENTIONAL), before):
        deviation_kwh = hours["deviation_kwh"][proposal.hours.start : proposal.hours.stop]
        yield Proposed(month, *owner, proposal, deviation_kwh, tested)
