"""The events and adjustments of each demo month."""

from dataclasses import dataclass

from billing.settlement.actions.adjustments import save_adjustment
from billing.settlement.models import Adjustment, Event
from customers.access.actors import Actor
from customers.actions.records import save_record
from customers.models import Customer, Resource
from customers.values.months import Month, MonthHours
from tariffs.models import Tariff


@dataclass(frozen=True)
class Happening:
    kind: str
    day: int
    first_hour: int
    length: int
    reason: str
    resource: str | None = None
    hourly_kwh: int | None = None
    authority: str = ""
    # How the meter shows it.
    effect_kwh: int = 0

    def positions(self, hours: MonthHours) -> range:
        day = hours.month.first_date.replace(day=self.day)
        return hours.of_dates(day, day)[self.first_hour : self.first_hour + self.length]


HAPPENINGS = {
    "cascade": [
        Happening(
            "directive",
            9,
            14,
            4,
            "Back down to relieve congestion on the south path",
            "ALDER-COGEN",
            -20_000,
            "Reliability coordinator",
            -20_000,
        ),
        Happening("directive", 21, 17, 2, "Reserve sharing event", "FIR-HYDRO", None, "Balancing authority", 4_000),
    ],
    "highland": [
        Happening("spill", 12, 0, 24, "Spill for fish passage"),
        Happening(
            "intentional", 17, 17, 2, "Held below schedule through the evening peak", "GINKGO-GAS", effect_kwh=-35_000
        ),
        Happening("return_energy", 24, 8, 6, "Returning the month's shortfall", "GINKGO-GAS", 2_000, effect_kwh=2_000),
    ],
    "basin": [],
    "mesa": [
        Happening("constraint", 14, 10, 5, "Oversupply on the area's ties"),
        Happening("directive", 6, 15, 3, "Reserve activation", "LARCH-HYDRO", 8_000, "Host balancing authority", 8_000),
        Happening("return_energy", 22, 1, 4, "Drawing down the account", "LARCH-HYDRO", -1_500, effect_kwh=-1_500),
    ],
}


def add_events(actor: Actor, month: Month) -> None:
    hours = actor.provider.hours(month)
    for happening in HAPPENINGS[actor.provider.slug]:
        positions = happening.positions(hours)
        event = Event(
            kind=happening.kind,
            resource=Resource.objects.filter(code=happening.resource or "").first(),
            starts_at=hours.start_of(positions.start),
            ends_at=hours.start_of(positions.stop),
            hourly_kwh=happening.hourly_kwh,
            authority=happening.authority,
            reason=happening.reason,
        )
        save_record(actor, event)


def add_adjustments(actor: Actor, month: Month) -> None:
    if actor.provider.slug == "cascade":
        refund = Adjustment(
            kind=Adjustment.Kind.AUDIT,
            month=month,
            customer=Customer.objects.get(code="BIRCH"),
            amount_cents=-187_500,
            instalments=3,
            note="Meter test refund",
        )
        save_adjustment(actor, refund)
    if actor.provider.slug == "mesa":
        shared = Adjustment(
            kind=Adjustment.Kind.HOST_BA,
            month=month,
            tariff=Tariff.objects.get(code="wapa-cvp-gi"),
            amount_cents=124_050,
            note="Uplift charge",
        )
        save_adjustment(actor, shared)
