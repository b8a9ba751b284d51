"""A tariff as data. docs/tariff-definitions.md describes each key."""

from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

MAX_BANDS = 8
MAX_TESTS = 6
# No longer than the shortest month, so that a streak needs only the month before.
MAX_STREAK_HOURS = 672

Clause = Annotated[str, Field(min_length=1, max_length=200)]
RatePercent = Annotated[Decimal, Field(ge=0, le=1000, decimal_places=2)]
LimitPercent = Annotated[Decimal, Field(ge=0, le=1000, decimal_places=4)]
Megawatts = Annotated[Decimal, Field(ge=0, le=50_000, decimal_places=3)]
Price = Annotated[Decimal, Field(ge=0, le=20_000, decimal_places=5)]
HUNDRED = Decimal(100)


class Misfit(ValueError):
    """Parts of a definition that disagree. `place` is the path of the key to change."""

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.place = place


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Limit(Part):
    """The greater of a percent of the base and a floor."""

    percent: LimitPercent
    floor_mw: Megawatts


class Rate(Part):
    """How one band is settled in one direction."""

    settle: Literal["cash", "account", "lost"] = "cash"
    percent: RatePercent = HUNDRED
    off_peak_percent: RatePercent | None = None
    intermittent_percent: RatePercent | None = None
    price: Literal["hour", "month_high", "month_low", "day_high", "day_low"] = "hour"
    floor_price: Price | None = None
    clause: Clause
    negative_price_clause: Clause | None = None


class Band(Part):
    limit: Limit | Literal["agreement"] | None = None
    intermittent_limit: Limit | None = None
    # For these, the band before this one has no upper limit.
    exempt: tuple[Literal["intermittent", "wind", "testing"], ...] = ()
    exemption_clause: Clause | None = None
    short: Rate
    long: Rate


class Pricing(Part):
    clause: Clause
    index_named: str = Field("", max_length=200)
    greater_of_cost: bool = False
    notice_days: int = Field(0, ge=0, le=365)


class Directives(Part):
    settle: Literal["cash", "account"]
    percent: RatePercent = HUNDRED
    clause: Clause


class NoCredit(Part):
    """The clause, for each kind of event that takes away credit for long energy."""

    spill: Clause | None = None
    intentional: Clause | None = None
    constraint: Clause | None = None


class IntentionalShort(Part):
    percent: RatePercent
    floor_price: Price
    high: Literal["all_hours", "class"] = "all_hours"
    period: Literal["month", "day"] = "month"
    clause: Clause


class PersistentTest(Limit):
    """So many hours in a row beyond the limit, in one direction."""

    hours: int = Field(ge=1, le=MAX_STREAK_HOURS)


class ByInterval(Part):
    """The clause is that of instructed energy. Band 1's are those of uninstructed energy."""

    clause: Clause


class Pool(Part):
    clause: Clause
    # An intermittent resource's penalty counts only what lies beyond this.
    intermittent_penalty_limit: Limit | None = None


class Account(Part):
    by_class: bool = False
    close: Literal["cash_out", "carry"]
    short_percent: RatePercent = HUNDRED
    long_percent: RatePercent = HUNDRED
    return_energy: bool = False
    # The account exists only for agreements settled in energy, and then takes every band.
    settlement_in_energy: bool = False
    # An agreement may have its in-band or directed deviations settled in cash instead.
    cash_by_agreement: bool = False
    clause: Clause


class DynamicScheduling(Part):
    accepts_third_party: bool = False
    clause: Clause


class Definition(Part):
    format: Literal[1] = 1
    code: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]*$", max_length=40)
    name: str = Field(min_length=1, max_length=200)
    status: Literal["filed", "template", "draft"] = "filed"
    note: str = Field("", max_length=1000)
    successor: str | None = Field(None, max_length=40)
    applies_to: Literal["load", "generator"]
    in_force_from: date | None = None
    in_force_to: date | None = None

    base: Literal["schedule", "actual"] = "schedule"
    banding: Literal["portion", "whole"] = "portion"
    negative_prices: Literal["signed", "mirror", "no_credit"] = "signed"
    price_basis: Literal["hourly", "month_average"] = "hourly"
    negative_month_low: Literal["zero", "signed"] = "zero"
    cost_hours: Literal["all", "given"] = "all"
    peak_timezone: str = "America/Los_Angeles"
    testing_days: int = Field(90, ge=0, le=3660)

    pricing: Pricing
    bands: tuple[Band, ...] = Field(min_length=1, max_length=MAX_BANDS)
    directives: Directives | None = None
    no_credit: NoCredit = NoCredit()
    intentional_short: IntentionalShort | None = None
    offset_clause: Clause | None = None
    pool: Pool | None = None
    account: Account | None = None
    dynamic_scheduling: DynamicScheduling | None = None
    pass_through_clause: Clause | None = None
    by_interval: ByInterval | None = None
    persistent_tests: tuple[PersistentTest, ...] = Field((), max_length=MAX_TESTS)

    @field_validator("peak_timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"'{name}' is not a time zone") from None
        return name

    @model_validator(mode="after")
    def _bands_fit_together(self) -> Self:
        *inner, last = self.bands
        if last.limit or last.intermittent_limit or not all(band.limit for band in inner):
            raise ValueError("every band but the last needs a limit, and the last has none")
        if self.bands[0].exempt:
            raise ValueError("nobody can be exempt from band 1")
        fixed = [(index, band.limit) for index, band in enumerate(inner) if isinstance(band.limit, Limit)]
        for (_, lower), (index, upper) in pairwise(fixed):
            for key in ("percent", "floor_mw"):
                if getattr(upper, key) < getattr(lower, key):
                    message = "a band's limit cannot be below the limit of the band before it"
                    raise Misfit(message, "bands", index, "limit", key)
        return self

    @model_validator(mode="after")
    def _energy_has_somewhere_to_go(self) -> Self:
        settles: dict[tuple[str | int, ...], str] = {("directives",): self.directives.settle} if self.directives else {}
        for index, band in enumerate(self.bands):
            if band.short.settle == "lost":
                raise Misfit("only long energy can be lost", "bands", index, "short", "settle")
            settles |= {("bands", index, "short"): band.short.settle, ("bands", index, "long"): band.long.settle}
        for place, settle in settles.items():
            if settle == "account" and (self.account is None or self.account.settlement_in_energy):
                raise Misfit("energy goes to an account, so every agreement needs one", *place, "settle")
        return self

    @model_validator(mode="after")
    def _floors_are_on_short_cash(self) -> Self:
        for index, band in enumerate(self.bands):
            for direction, rate in (("short", band.short), ("long", band.long)):
                if rate.floor_price is not None and (direction, rate.settle) != ("short", "cash"):
                    raise Misfit("only short energy in cash has a floor", "bands", index, direction, "floor_price")
        return self

    @model_validator(mode="after")
    def _tests_have_a_consequence(self) -> Self:
        if self.persistent_tests and not self.clause_for_event("intentional"):
            raise Misfit("a streak needs a rule for intentional deviations", "persistent_tests", 0, "hours")
        return self

    @model_validator(mode="after")
    def _intervals_are_priced_plainly(self) -> Self:
        rates = [rate for band in self.bands for rate in (band.short, band.long)]
        barred = {
            "loads": self.applies_to == "load",
            "more than one band": len(self.bands) > 1,
            "a rate other than 100% of the price in cash": any(rate != Rate(clause=rate.clause) for rate in rates),
            "a reading of negative prices": self.negative_prices != "signed",
            "the month's average price": self.price_basis != "hourly",
            "an actual cost": self.pricing.greater_of_cost,
            "an energy account": self.account,
            "rules for events": self.directives or self.intentional_short or self.no_credit != NoCredit(),
            "the offset rule": self.offset_clause,
            "a penalty pool": self.pool,
        }
        if self.by_interval and (found := [words for words, is_there in barred.items() if is_there]):
            raise Misfit(f"settling by interval does not go with {', or '.join(found)}", "by_interval")
        return self

    @model_validator(mode="after")
    def _dates_are_in_order(self) -> Self:
        if self.in_force_from and self.in_force_to and self.in_force_to < self.in_force_from:
            raise Misfit("the last day in force is before the first", "in_force_to")
        return self

    @property
    def uses_bandwidth(self) -> bool:
        return any(band.limit == "agreement" for band in self.bands)

    @property
    def uses_disposal(self) -> bool:
        return any(band.long.settle == "lost" for band in self.bands)

    @property
    def agreement_terms(self) -> set[str]:
        """The terms that this tariff leaves to an agreement."""
        terms = {"bandwidth_ppm", "bandwidth_kw"} if self.uses_bandwidth else set()
        if self.account and self.account.settlement_in_energy:
            terms.add("settle_in_energy")
        if self.account and self.account.cash_by_agreement:
            terms |= {"in_band_in_cash", "directed_in_cash"}
        if self.by_interval:
            terms |= {"market_schedule", "instructed_price_index"}
        return terms

    @property
    def price_sources(self) -> set[str]:
        """The `price` of each of the bands' cash rates."""
        return {rate.price for band in self.bands for rate in (band.short, band.long) if rate.settle == "cash"}

    @property
    def portions(self) -> list[str]:
        apart = ["instructed"] if self.by_interval else ["directed", "intentional"]
        return [*apart, *(f"band{number}" for number in range(1, len(self.bands) + 1))]

    def account_for(self, *, settle_in_energy: bool) -> Account | None:
        """The account that an agreement keeps, if any."""
        if self.account and self.account.settlement_in_energy and not settle_in_energy:
            return None
        return self.account

    def takes_return_energy(self, *, settle_in_energy: bool) -> bool:
        account = self.account_for(settle_in_energy=settle_in_energy)
        return bool(account and account.return_energy)

    def clause_for_event(self, kind: str) -> str | None:
        """None means that this kind of event changes nothing under this tariff."""
        if kind == "directive":
            return self.directives.clause if self.directives else None
        if kind == "return_energy":
            return self.account.clause if self.account and self.account.return_energy else None
        if kind == "intentional" and self.intentional_short:
            return self.intentional_short.clause
        clause: str | None = getattr(self.no_credit, kind)
        return clause

    def with_readings(self, **readings: object) -> "Definition":
        """A validated copy with some top-level keys changed."""
        return Definition.model_validate({**self.model_dump(), **readings})
