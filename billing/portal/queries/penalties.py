"""What penalties have cost a customer, summed over months and scaled into bars."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from billing.settlement.models import Draft
from billing.settlement.queries.explaining.penalties import ResourcePenalties, penalties_by_hour_of_day

HOURS = 24


@dataclass(frozen=True)
class HourOfDay:
    ending: int
    cents: int
    percent: int  # of the costliest

    @property
    def name(self) -> str:
        return f"HE{self.ending:02}"


def sum_by_resource(drafts: Iterable[Draft]) -> list[ResourcePenalties]:
    """Largest first."""
    sums: dict[int, ResourcePenalties] = {}
    for draft in drafts:
        for own in penalties_by_hour_of_day(draft.run, draft.customer_id) if draft.penalty_cents else ():
            both = [own, sums[own.resource_id]] if own.resource_id in sums else [own]
            sums[own.resource_id] = ResourcePenalties(own.resource_id, own.resource, _add(both))
    return sorted(sums.values(), key=lambda each: (-each.penalty_cents, each.resource))


def sum_by_hour(resources: Sequence[ResourcePenalties]) -> list[HourOfDay]:
    cents = _add(resources)
    return [HourOfDay(hour + 1, own, bar) for hour, (own, bar) in enumerate(zip(cents, scale(cents), strict=True))]


def scale(cents: Sequence[int]) -> list[int]:
    """Each as a whole percent of the largest, rounded up so that no penalty draws as nothing."""
    largest = max([1, *cents])
    return [-(-100 * own // largest) for own in cents]


def _add(resources: Sequence[ResourcePenalties]) -> tuple[int, ...]:
    return tuple(sum(each.by_hour_ending_cents[hour] for each in resources) for hour in range(HOURS))
