"""One entry of the list. Runs store these as JSON, so a new key needs a default."""

from enum import StrEnum

from pydantic import BaseModel

from customers.models import Series
from customers.models.resources import UNIT_MULTIPLIER
from customers.values.units import divide_rounding, from_units, show_mwh
from customers.values.wording import count_of, list_names


class Reason(StrEnum):
    NO_RESOURCE = "no_resource"
    NO_AGREEMENT = "no_agreement"
    PASS_THROUGH = "pass_through"
    OUTSIDE_DATES = "outside_dates"
    COUNTED_TWICE = "counted_twice"
    SHARED = "shared"  # shares that make one whole, or added to one resource and taken from another
    REPLACED = "replaced"  # a schedule, on days for which someone chose tags instead


class Part(BaseModel, frozen=True):
    """A resource that the series feeds, and whether it is billed for these hours."""

    resource_id: int
    code: str
    multiplier_ppm: int
    billed: bool


class Listed(BaseModel):
    """The hours of one meter or tag that have the same reason."""

    series_id: int
    name: str
    kind: str
    reason: Reason
    parts: tuple[Part, ...]
    hours: list[tuple[int, int]]  # half-open positions
    kwh: int  # as stored, before any multiplier
    gross_kwh: int  # without signs
    fingerprint: str  # of the reason, the hours and their values: what an acceptance covers

    def __str__(self) -> str:
        amount = f"{show_mwh(self.kwh)} MWh in {count_of(self.hour_count, 'hour')}"
        billed = f"billed at {self.billed_percent} in all" if self.is_billed else "not billed"
        return f"{self.noun} {self.name}: {amount}, {billed}. {self.why}"

    @property
    def noun(self) -> str:
        return str(Series.Kind(self.kind).label)

    @property
    def hour_count(self) -> int:
        return sum(stop - start for start, stop in self.hours)

    @property
    def needs_answer(self) -> bool:
        """Hours that are all zero hold no energy to bill."""
        return self.reason not in (Reason.SHARED, Reason.REPLACED) and self.gross_kwh > 0

    @property
    def is_billed(self) -> bool:
        return any(part.billed for part in self.parts)

    @property
    def billed_ppm(self) -> int:
        return sum(part.multiplier_ppm for part in self.parts if part.billed)

    @property
    def billed_kwh(self) -> int:
        return divide_rounding(self.kwh * self.billed_ppm, UNIT_MULTIPLIER)

    @property
    def billed_percent(self) -> str:
        return _percent(self.billed_ppm)

    @property
    def why(self) -> str:
        idle = list(dict.fromkeys(part.code for part in self.parts if not part.billed))
        names, has = list_names(idle), "has" if len(idle) == 1 else "have"
        shares = list_names([f"{part.code} ({_percent(part.multiplier_ppm)})" for part in self.parts if part.billed])
        cause = {
            Reason.NO_RESOURCE: "It feeds no resource.",
            Reason.NO_AGREEMENT: f"{names} {has} no agreement in these hours.",
            Reason.PASS_THROUGH: f"{names} {has} a pass-through agreement, which bills no hours.",
            Reason.OUTSIDE_DATES: f"These hours are outside the dates on which it feeds {names}.",
            Reason.REPLACED: f"In these hours e-Tags take its place as the schedule of {names}.",
        }.get(self.reason, "")
        return " ".join(filter(None, [shares and f"It is counted in {shares}.", cause]))


def _percent(ppm: int) -> str:
    return f"{from_units(ppm, 4).normalize():,f}%".replace("-", "−")
