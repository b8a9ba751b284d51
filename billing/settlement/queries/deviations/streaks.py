"""The streaks that a month's tariffs propose as intentional deviations."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from django.core.cache import cache

from billing.intake.models import Acceptance
from billing.settlement.manifest import FrozenService
from billing.settlement.queries.deviations.measuring import Measured, measure
from billing.settlement.queries.freezing import Frozen, freeze
from customers.models import Provider
from customers.queries.revisions import read_revisions
from customers.values.months import FIRST_YEAR, Month
from customers.values.units import Ints
from customers.values.wording import count_of
from tariffs.engine import ENGINE_VERSION
from tariffs.engine.definition import Definition
from tariffs.engine.results import Flag, SettledHours
from tariffs.engine.streaks import Proposal, Tested, propose
from tariffs.models import TariffVersion
from tariffs.queries.wording.bands import describe_limit

MARGIN_HOURS = 12
KEPT_SECONDS = 24 * 3600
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
    around: range  # its hours, and some on either side
    tested: Tested  # those

    @property
    def hours(self) -> range:
        return self.proposal.hours

    @property
    def key(self) -> str:
        """Names it in an address."""
        return f"{self.resource_id}-{self.hours.start}"

    @property
    def total_kwh(self) -> int:
        return int(self.deviation_kwh.sum())

    @cached_property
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


@dataclass(frozen=True)
class MonthStreaks:
    streaks: list[Proposed]
    waivers: dict[str, Acceptance]  # by fingerprint

    @property
    def open(self) -> list[Proposed]:
        return [each for each in self.streaks if each.fingerprint not in self.waivers]

    @property
    def waived(self) -> list[Proposed]:
        return [each for each in self.streaks if each.fingerprint in self.waivers]


def read_streaks(provider: Provider, month: Month) -> MonthStreaks:
    """The search is remembered until an input of the month, or of the one before, changes."""
    if not any(version.definition.persistent_tests for version in TariffVersion.in_force(month).values()):
        return MonthStreaks([], {})
    revisions = read_revisions([month, month.plus(-1)] if month > f"{FIRST_YEAR}-01" else [month])
    key = f"streaks:{ENGINE_VERSION}:{provider.pk}:{month}"
    seen, streaks = cache.get(key, (None, []))
    if seen != revisions:
        streaks = find_streaks(provider, freeze(provider, month))
        cache.set(key, (revisions, streaks), KEPT_SECONDS)
    fingerprints = {each.fingerprint for each in streaks}
    answers = Acceptance.objects.filter(month=month).select_related("accepted_by") if streaks else ()
    return MonthStreaks(streaks, {each.fingerprint: each for each in answers if each.fingerprint in fingerprints})


def find_streaks(provider: Provider, frozen: Frozen) -> list[Proposed]:
    """In the hours that have data, of this month and of the one before."""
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
        around = range(
            max(proposal.hours.start - MARGIN_HOURS, 0), min(proposal.hours.stop + MARGIN_HOURS, len(hours["flags"]))
        )
        nearby = Tested(*(values[around.start : around.stop] for values in tested))
        yield Proposed(month, *owner, proposal, deviation_kwh, around, nearby)
