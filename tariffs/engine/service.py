"""What the engine is told about one resource."""

from dataclasses import dataclass

from customers.values.units import Bools, Ints
from tariffs.engine.market import Market


@dataclass(frozen=True)
class Terms:
    """The traits and agreement terms that choose among a tariff's rates."""

    intermittent: bool = False
    wind: bool = False
    settle_in_energy: bool = False
    in_band_in_cash: bool = False
    directed_in_cash: bool = False


@dataclass(frozen=True, eq=False)
class Service:
    """One resource of one customer on one tariff, over hours in which its terms do not change.

    Every array spans the month. Hours outside `in_service` are ignored, and so is an event that the
    tariff has no clause for.
    """

    customer: str
    resource: str
    tariff: str
    scheduled_kwh: Ints
    actual_kwh: Ints
    in_service: Bools | None = None  # None is the whole month
    terms: Terms = Terms()
    bandwidth_ppm: int = 0
    bandwidth_kw: int = 0
    testing: Bools | None = None
    intentional: Bools | None = None
    wholly_directed: Bools | None = None
    directed_kwh: Ints | None = None
    return_kwh: Ints | None = None
    own_market: Market | None = None  # in place of its tariff's, as for an agreement with its own indexes
    market_kwh: Ints | None = None  # the market schedule. None equals the schedule
    # These two have a row of twelve average powers for each hour. None is flat at the hour's energy.
    actual_kw: Ints | None = None
    market_kw: Ints | None = None
