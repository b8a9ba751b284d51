"""What a statement is checked against, and how."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from billing.intake.reading.billed import BilledHours
from billing.settlement.manifest import FrozenService
from customers.values.months import MonthHours
from customers.values.units import Bools
from tariffs.engine.market import Market
from tariffs.engine.service import Service
from tariffs.engine.settle import Settled

SIGNS = {"charges": "A positive amount is a charge", "credits": "A positive amount is a credit"}
SCOPES = {
    "all": "Every customer",
    "customers": "Only the customers that it names",
    "hours": "Only the hours that it lists",
}


class Held(NamedTuple):
    """A resource on one tariff, as the engine takes it. Its service has its own market."""

    service: Service
    terms: FrozenService


@dataclass(frozen=True)
class Holder:
    """A customer. It answers for its hours of service, and for those of its resources that nobody was served in."""

    id: int  # 0 if it is not stored
    code: str
    name: str
    held: list[Held]
    answers_for: dict[str, Bools]  # by resource
    sold: list[Held] = field(default_factory=list)  # the same resources in other hands


@dataclass(frozen=True)
class Basis:
    hours: MonthHours
    hour_count: int
    title: str
    offset_waives: str
    holders: Callable[[], Iterator[Holder]]
    holder_count: int
    assumptions: list[str] = field(default_factory=list)
    # Only where the statement's own figures are all there is: the hours that cannot be checked, by the reason.
    find_lacking: Callable[[Settled, BilledHours], dict[str, Bools]] | None = None


class Choices(NamedTuple):
    """A blank `sign` is detected, and a blank `scope` follows from the kind of statement."""

    sign: str = ""
    scope: str = ""
    tolerance_cents: int = 0


def market_of(service: Service) -> Market:
    assert service.own_market is not None
    return service.own_market
