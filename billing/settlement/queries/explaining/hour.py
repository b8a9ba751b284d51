"""One hour of one customer's resource, from its inputs to its amount."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from billing.settlement.manifest import FrozenService
from billing.settlement.models import Draft
from billing.settlement.queries.explaining.circumstances import (
    HourEvent,
    PoolHour,
    Waiver,
    events_at,
    explain_pool_hour,
    explain_waiver,
)
from billing.settlement.queries.explaining.frozen import NotInDraft, frozen_resource
from billing.settlement.queries.explaining.intervals import Interval, ServiceIntervals, add_intervals
from billing.settlement.queries.explaining.limits import BandLimit, describe_limit, explain_limits
from billing.settlement.queries.explaining.origins import Input, InputReader
from billing.settlement.queries.explaining.prices import HourPrices, PriceInput
from billing.settlement.queries.explaining.stored import StoredPortion, read_services
from billing.settlement.queries.inputs import Inputs, takes_return
from billing.settlement.queries.tags.hour import HourTags, WorkedBlock, explain_tags
from customers.values.fine import PARTS_PER_KWH
from customers.values.units import show_money, show_percent
from tariffs.engine.arithmetic import PAR_BP
from tariffs.engine.definition import Definition
from tariffs.engine.results import Flag


@dataclass(frozen=True)
class WorkedPortion:
    portion: StoredPortion
    notes: list[str]


@dataclass(frozen=True)
class HourExplanation:
    position: int
    previous_position: int | None
    next_position: int | None
    label: str
    date: date
    starts_at: datetime
    clock: str
    on_peak: bool
    resource_id: int
    resource: str
    kind: str  # load or generator
    tariff_id: int
    tariff_name: str

    scheduled_kwh: int
    actual_kwh: int
    return_kwh: int
    deviation_kwh: int
    tags: list[Input]  # the series that make its schedule
    e_tags: HourTags | None
    meters: list[Input]
    estimates: tuple[str, ...]  # of schedule, meter and price
    events: list[HourEvent]

    banding: str  # portion or whole
    limits: list[BandLimit]
    price: int
    price_basis: str
    price_clause: str
    price_inputs: list[PriceInput]

    portions: list[WorkedPortion]
    rewarded: bool
    waiver: Waiver | None
    amount_cents: int
    penalty_cents: int
    banked_kwh: int
    pool: PoolHour | None
    # These three are for a tariff that settles by interval.
    intervals: list[Interval]
    market_kwh: int | None  # None if the agreement has no market schedule
    market_schedules: list[Input]

    @property
    def account_kwh(self) -> int:
        return self.banked_kwh + self.return_kwh

    @property
    def files(self) -> list[tuple[str, str]]:
        """The name and SHA-256 of each that an input came from."""
        inputs = [*self.tags, *self.market_schedules, *self.meters, *(each.input for each in self.price_inputs)]
        origins = [each.origin for each in inputs if each.origin and each.origin.file_sha256]
        return list(dict.fromkeys((origin.name, origin.file_sha256) for origin in origins))

    @property
    def tag_blocks(self) -> list[WorkedBlock]:
        return self.e_tags.blocks if self.e_tags else []

    @property
    def schedule_sum_parts(self) -> int | None:
        return _sum_inputs(self.tags, self.scheduled_kwh)

    @property
    def meter_sum_parts(self) -> int | None:
        return _sum_inputs(self.meters, self.actual_kwh)

    @property
    def instructed_kwh(self) -> int:
        return 0 if self.market_kwh is None else self.market_kwh - self.scheduled_kwh

    @property
    def uninstructed_kwh(self) -> int:
        return self.deviation_kwh - self.instructed_kwh

    @property
    def market_sum_parts(self) -> int | None:
        return None if self.market_kwh is None else _sum_inputs(self.market_schedules, self.market_kwh)

    @property
    def interval_sums(self) -> tuple[Decimal, Decimal]:
        """Instructed and uninstructed, before they are rounded."""
        return add_intervals(self.intervals)


def _sum_inputs(inputs: list[Input], settled_kwh: int) -> int | None:
    """None where there is nothing to add or round."""
    parts = sum(one.multiplied_parts for one in inputs)
    return parts if len(inputs) > 1 or parts != settled_kwh * PARTS_PER_KWH else None


def explain_hour(draft: Draft, resource_id: int, position: int, *, for_staff: bool = False) -> HourExplanation:
    """Raises NotInDraft unless the draft's customer was settled for the resource in that hour."""
    run, resource = draft.run, frozen_resource(draft, resource_id)
    held = [hour for each in resource.hourly_services for hour in range(each.start, each.stop)]
    if position not in held:
        raise NotInDraft
    terms = next(each for each in resource.hourly_services if each.start <= position < each.stop)
    [service] = read_services(run, resource=resource_id, start=terms.start)
    tariff = run.manifest.tariffs[terms.tariff]
    definition, flags = tariff.definition, service.flags_at(position)
    inputs = Inputs(run.manifest, [resource])
    reader = InputReader(inputs, resource, customer_id=draft.customer_id, for_staff=for_staff)
    prices = HourPrices(inputs, terms, reader, position, is_long=service.at("deviation_kwh", position) > 0)
    portions = service.portions_at(position)
    events = events_at(run.manifest, resource, terms, position, for_staff=for_staff)
    waived_cents = service.at("waived_cents", position)
    starts_at = run.hours.local(position)
    ordinary_returns = [] if takes_return(run.manifest, terms) else reader.feeds_at(resource.return_tags, position)
    return HourExplanation(
        position=position,
        previous_position=max((hour for hour in held if hour < position), default=None),
        next_position=min((hour for hour in held if hour > position), default=None),
        label=run.hours.label(position),
        date=starts_at.date(),
        starts_at=run.hours.start_of(position),
        clock=f"{starts_at:%H:%M} to {starts_at.hour + 1:02}:00 {starts_at:%Z}",
        on_peak=bool(service.card.on_peak[position]),
        resource_id=resource.id,
        resource=resource.code,
        kind=definition.applies_to,
        tariff_id=tariff.id,
        tariff_name=definition.name,
        scheduled_kwh=service.at("scheduled_kwh", position),
        actual_kwh=service.at("actual_kwh", position),
        return_kwh=service.at("return_kwh", position),
        deviation_kwh=service.at("deviation_kwh", position),
        tags=[*reader.feeds_at(resource.tags, position), *(one for one in ordinary_returns if one.parts)],
        e_tags=explain_tags(run.manifest, resource, terms, position),
        meters=reader.feeds_at(resource.meters, position),
        estimates=service.estimates_at(position),
        events=events,
        banding=definition.banding,
        limits=explain_limits(service, definition, terms, position),
        price=int(service.price[position]),
        price_basis=prices.basis,
        price_clause=definition.pricing.clause,
        price_inputs=prices.inputs(portions),
        portions=[_work(portion, prices, terms, _no_credit_clause(definition, events)) for portion in portions],
        rewarded=Flag.REWARDED in flags,
        waiver=explain_waiver(draft, position, waived_cents, definition.offset_clause or "") if waived_cents else None,
        amount_cents=int(service.amount_cents[position]),
        penalty_cents=int(service.penalty_cents[position]),
        banked_kwh=int(service.hours.banked_kwh[position]),
        pool=explain_pool_hour(draft, position) if definition.pool else None,
        intervals=ServiceIntervals(inputs, resource, terms).at(position) if definition.by_interval else [],
        market_kwh=sum(service.at(f"{name}_kwh", position) for name in ("scheduled", "instructed"))
        if terms.market_schedule
        else None,
        market_schedules=reader.feeds_at(resource.market_feeds, position) if terms.market_schedule else [],
    )


def _no_credit_clause(definition: Definition, events: list[HourEvent]) -> str:
    clauses = [getattr(definition.no_credit, event.kind, None) for event in events]
    return "; ".join(dict.fromkeys(filter(None, clauses)))


def _work(portion: StoredPortion, prices: HourPrices, terms: FrozenService, no_credit_clause: str) -> WorkedPortion:
    definition = prices.definition
    notes = [prices.describe(portion)]
    is_negative = portion.settle == "cash" and (portion.price or 0) < 0
    if is_negative and definition.negative_prices == "mirror" and portion.percent_bp != PAR_BP:
        usual, used = show_percent(2 * PAR_BP - portion.percent_bp), show_percent(portion.percent_bp)
        notes.append(f"The price is negative, so the usual {usual} becomes {used}, which keeps the penalty a penalty.")
    if is_negative and definition.negative_prices == "no_credit" and portion.direction == "short":
        notes.append("The price is negative, and under this tariff short energy is never a credit, so it takes 0%.")
    if portion.credit_withheld:
        notes.append(f"Long energy earns no credit in this hour ({no_credit_clause}).")
    elif no_credit_clause and portion.direction == "long" and portion.amount_cents:
        notes.append(f"Long energy earns no credit in this hour, but a charge stays ({no_credit_clause}).")
    pool = definition.pool
    if pool and pool.intermittent_penalty_limit and terms.intermittent and portion.name.startswith("band"):
        if portion.percent_bp != PAR_BP:
            beyond = describe_limit(pool.intermittent_penalty_limit)
            notes.append(f"For an intermittent resource, only deviation beyond {beyond} has a penalty ({pool.clause}).")
    elif portion.penalty_cents:
        at_par = show_money(portion.amount_cents - portion.penalty_cents)
        notes.append(f"At 100% of the hour's price it would be {at_par}.")
    return WorkedPortion(portion, [note for note in notes if note])
