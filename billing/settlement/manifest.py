"""A run's frozen inputs. After freezing, a run reads only these and the series versions they name.

They are stored as JSON, so a new key needs a default.
"""

import hashlib
from collections.abc import Iterable
from datetime import date, datetime
from typing import Any, Literal

from pydantic import BaseModel

from customers.values.months import MonthHours, month_hours
from tariffs.engine.definition import Definition

# The keys of a tariff's indexes, here and in a month folder. A version's fields add `_index`.
INDEX_KEYS = ("price", "cost", "disposal", "long_price", "instructed_price")


class FrozenSeries(BaseModel):
    series_id: int
    name: str
    version_id: int | None = None  # None if the month has no values
    digest: str = ""
    intervals_digest: str = ""  # only where a tariff settles it by interval


class FrozenFeed(FrozenSeries):
    multiplier_ppm: int
    start: int
    stop: int
    rest_digest: str = ""  # only where fractions of a kWh can change the resource's sum
    from_tags: bool = False


class FrozenPoint(BaseModel):
    name: str
    start: int
    stop: int


class FrozenEvent(BaseModel):
    id: int
    kind: str
    starts_at: datetime
    ends_at: datetime
    start: int
    stop: int
    hourly_kwh: int | None = None
    authority: str = ""
    reason: str = ""


class FrozenService(BaseModel):
    """An agreement, over dates in which the resource's traits do not change."""

    agreement_id: int
    tariff: str
    start_date: date
    end_date: date
    start: int
    stop: int
    technology: str = ""
    intermittent: bool = False
    serves_load_outside: bool = False
    dynamically_scheduled: bool = False
    third_party_service: bool = False
    bandwidth_ppm: int | None = None
    bandwidth_kw: int | None = None
    settle_in_energy: bool = False
    in_band_in_cash: bool = False
    directed_in_cash: bool = False
    pass_through_only: bool = False
    market_schedule: bool = False
    # The agreement's own indexes.
    price: FrozenSeries | None = None
    instructed_price: FrozenSeries | None = None

    @property
    def indexes(self) -> list[FrozenSeries]:
        return [series for series in (self.price, self.instructed_price) if series]


class FrozenResource(BaseModel):
    """A resource as one customer holds it."""

    id: int
    code: str
    kind: str
    testing_start_date: date | None = None
    commercial_operation_date: date | None = None
    services: list[FrozenService]
    tags: list[FrozenFeed]  # its schedules, of which one may follow from e-Tags
    meters: list[FrozenFeed]
    events: list[FrozenEvent]
    openings_kwh: dict[str, int]
    points: list[FrozenPoint] = []
    return_tags: list[FrozenFeed] = []  # one, in a month that has had any
    market_feeds: list[FrozenFeed] = []

    @property
    def feeds(self) -> list[FrozenFeed]:
        return [*self.tags, *self.meters, *self.return_tags, *self.market_feeds]

    @property
    def series(self) -> list[FrozenSeries]:
        """Its feeds, and its agreements' own indexes."""
        return [*self.feeds, *(index for service in self.services for index in service.indexes)]

    @property
    def hourly_services(self) -> list[FrozenService]:
        return [service for service in self.services if not service.pass_through_only]


class FrozenCustomer(BaseModel):
    id: int
    code: str
    resources: list[FrozenResource]


class ChunkManifest(BaseModel):
    customers: list[FrozenCustomer]


class NamedCustomer(BaseModel):
    id: int
    code: str


class ChunkRoll(BaseModel):
    """A ChunkManifest read for its customers' names alone, which is much quicker."""

    customers: list[NamedCustomer]


class FrozenTariff(BaseModel):
    """The prices are None where no agreement needs them."""

    id: int
    version_id: int
    definition: Definition
    price: FrozenSeries | None = None
    cost: FrozenSeries | None = None
    disposal: FrozenSeries | None = None
    long_price: FrozenSeries | None = None
    instructed_price: FrozenSeries | None = None
    has_own_indexes: bool = False  # some agreement on it has its own price index

    @property
    def settles_hours(self) -> bool:
        return bool(self.price) or self.has_own_indexes

    def for_service(self, service: FrozenService) -> "FrozenTariff":
        """With the agreement's own indexes in place of its own."""
        own: dict[str, Any] = {"price": service.price, "long_price": None} if service.price else {}
        own |= {"instructed_price": service.instructed_price} if service.instructed_price else {}
        return self.model_copy(update=own) if own else self


class FrozenAdjustment(BaseModel):
    id: int
    kind: str
    customer_id: int | None
    customer: str | None
    tariff: str | None
    amount_cents: int  # this month's instalment
    instalment: int = 1
    instalments: int = 1
    note: str = ""


class FrozenHostCode(BaseModel):
    """One charge code's charges in the month, and its rule. The rule is blank only where that stops the run."""

    code: str
    name: str = ""
    rule: str = ""
    clause: str = ""
    amount_cents: int
    digest: str  # of its sums
    part_ids: list[int]
    found_since: dict[str, int] = {}  # the ids of resources that were not known by these names when they were loaded


class RunManifest(BaseModel):
    format: Literal[1] = 1
    month: str
    timezone: str
    hour_count: int  # short of the month's in a month-to-date run
    provisional: bool = False  # month-to-date: no adjustments, and accounts are not cashed out
    offset_waives: str
    tariffs: dict[str, FrozenTariff]  # by the code that agreements name
    events: list[FrozenEvent]
    adjustments: list[FrozenAdjustment]
    tags_as_of: int = 0  # the last Source that gave or took back e-Tags in the month
    host_codes: list[FrozenHostCode] = []

    @property
    def hours(self) -> MonthHours:
        return month_hours(self.month, self.timezone)


_ID: Any = {"version_id": True}
_INDEX_IDS: Any = dict.fromkeys(INDEX_KEYS, _ID)
_RUN_IDS: Any = {
    "tariffs": {"__all__": _ID | _INDEX_IDS},
    "tags_as_of": True,
    "host_codes": {"__all__": {"part_ids", "found_since"}},
}
_FEED_IDS: Any = {name: {"__all__": _ID} for name in ("tags", "meters", "return_tags", "market_feeds")}
_CUSTOMER_IDS: Any = {"resources": {"__all__": {**_FEED_IDS, "services": {"__all__": _INDEX_IDS}}}}


def digest_inputs(manifest: RunManifest, customers: Iterable[FrozenCustomer]) -> str:
    """Depends on neither the chunks nor version ids, so a correction that is reverted leaves it as it was."""
    digest = hashlib.sha256(manifest.model_dump_json(exclude=_RUN_IDS, exclude_defaults=True).encode())
    for customer in customers:
        digest.update(customer.model_dump_json(exclude=_CUSTOMER_IDS, exclude_defaults=True).encode())
    return digest.hexdigest()
