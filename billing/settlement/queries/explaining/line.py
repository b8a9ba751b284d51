"""The hours, or the working, behind one line of a draft."""

from dataclasses import dataclass, field

import numpy as np
from django.db.models import Sum

from billing.settlement.models import AccountResult, Adjustment, Draft, Line, PeakClass
from billing.settlement.queries.explaining.circumstances import CustomerPool, PoolHour
from billing.settlement.queries.explaining.restating import unitemised_drafts
from billing.settlement.queries.explaining.stored import StoredPortion, StoredService, read_services, require_finished
from billing.settlement.queries.host.explaining import HostWorking, explain_share
from billing.settlement.queries.lines import NO_CREDIT, PERCENT_ITEMS, RETURN_ITEM, split_hours
from customers.values.months import MonthHours


@dataclass(frozen=True)
class LineHour:
    """`amount_cents` is the hour's part of the line. An account's hours move energy, and have no amount."""

    position: int
    label: str
    deviation_kwh: int
    estimated: bool
    amount_cents: int = 0
    portion: StoredPortion | None = None
    banked_kwh: int = 0
    return_kwh: int = 0
    kwh: int = 0  # its part of an energy line


@dataclass(frozen=True)
class ShareWeight:
    resource_id: int
    resource: str
    kwh: int


@dataclass(frozen=True)
class AdjustmentWorking:
    id: int
    label: str
    note: str
    month_cents: int  # the month's instalment, before any sharing
    instalment: int
    instalments: int
    # These three are set for an amount that is shared by MWh beyond band 1.
    weights: list[ShareWeight] = field(default_factory=list)
    weight_kwh: int | None = None
    total_weight_kwh: int | None = None


@dataclass(frozen=True)
class LineExplanation:
    line: Line
    hours: list[LineHour] = field(default_factory=list)
    pool_hours: list[PoolHour] = field(default_factory=list)
    account: AccountResult | None = None
    adjustment: AdjustmentWorking | None = None
    host: HostWorking | None = None

    @property
    def accounts(self) -> list[AccountResult]:
        return [self.account] if self.account else []

    @property
    def by_interval(self) -> bool:
        return any(each.portion and each.portion.by_interval for each in self.hours)

    @property
    def is_percent(self) -> bool:
        return self.line.item in PERCENT_ITEMS

    @property
    def holds_uncredited(self) -> bool:
        """Whether energy that earned no credit is counted in a line that does not say so."""
        return self.line.settle != NO_CREDIT and any(
            each.portion and each.portion.credit_withheld for each in self.hours
        )


def draft_of(line: Line) -> Draft:
    require_finished(line.run)
    return line.run.drafts.get(customer=line.customer_id)


def explain_line(line: Line) -> LineExplanation:
    require_finished(line.run)
    if line.kind == Line.Kind.POOL:
        return LineExplanation(line, pool_hours=CustomerPool(draft_of(line)).credited())
    if line.kind == Line.Kind.HOST:
        return LineExplanation(line, host=explain_share(line))
    if line.kind == Line.Kind.ADJUSTMENT:
        return LineExplanation(line, adjustment=_adjustment(line))
    owner = {"customer": line.customer_id, "resource": line.resource_id, "tariff": line.tariff_id}
    read = {"energy": _energy_hours, "waiver": _waived_hours, "account": _account_hours}[line.kind]
    hours = [hour for service in read_services(line.run, **owner) for hour in read(line, service)]
    if line.kind == Line.Kind.ACCOUNT:
        return LineExplanation(line, hours, account=line.run.accounts.get(**owner, peak_class=line.item))
    return LineExplanation(line, hours)


def _facts(hours: MonthHours, service: StoredService, position: int) -> tuple[int, str, int, bool]:
    return position, hours.label(position), service.at("deviation_kwh", position), bool(service.estimates_at(position))


def _energy_hours(line: Line, service: StoredService) -> list[LineHour]:
    is_itemised = not unitemised_drafts().filter(run=line.run_id, customer=line.customer_id).exists()
    found = {
        position: int(stretch.kwh[position])
        for key, stretch in split_hours(service.rated)
        if (key.item, key.direction) == (line.item, line.direction)
        and line.settle == (key.settle if is_itemised else service.card.rate(key.item, key.direction).settle)
        for position in np.flatnonzero(stretch.chosen).tolist()
    }
    return [_energy_hour(line, service, position, kwh) for position, kwh in sorted(found.items())]


def _energy_hour(line: Line, service: StoredService, position: int, kwh: int) -> LineHour:
    facts = _facts(line.run.hours, service, position)
    portion = (
        None if line.item == RETURN_ITEM else service.portion_at(PERCENT_ITEMS.get(line.item, line.item), position)
    )
    if portion is None:
        return LineHour(*facts, return_kwh=kwh, kwh=kwh)
    return LineHour(*facts, portion.amount_cents, portion, portion.banked_kwh, kwh=kwh)


def _waived_hours(line: Line, service: StoredService) -> list[LineHour]:
    return [
        LineHour(*_facts(line.run.hours, service, position), amount_cents=-service.at("waived_cents", position))
        for position in np.flatnonzero(service.hours["waived_cents"]).tolist()
    ]


def _account_hours(line: Line, service: StoredService) -> list[LineHour]:
    banked, returned = service.hours.banked_kwh, service.hours["return_kwh"]
    moved = (banked != 0) | (returned != 0)
    if line.item != PeakClass.ALL:
        moved &= service.card.on_peak == (line.item == PeakClass.ON_PEAK)
    return [
        LineHour(*_facts(line.run.hours, service, each), banked_kwh=int(banked[each]), return_kwh=int(returned[each]))
        for each in np.flatnonzero(moved).tolist()
    ]


def _adjustment(line: Line) -> AdjustmentWorking:
    frozen = next(each for each in line.run.manifest.adjustments if f"{each.kind}:{each.id}" == line.item)
    label = Adjustment.Kind(frozen.kind).label
    facts = frozen.id, label, frozen.note, frozen.amount_cents, frozen.instalment, frozen.instalments
    if frozen.customer_id:
        return AdjustmentWorking(*facts)
    sharing = line.run.services.filter(tariff=line.tariff_id, beyond_band1_kwh__gt=0)
    own = sharing.filter(customer=line.customer_id).values_list("resource", "resource__code")
    weights = [ShareWeight(*row) for row in own.annotate(Sum("beyond_band1_kwh")).order_by("resource__code")]
    total_kwh = sharing.aggregate(kwh=Sum("beyond_band1_kwh"))["kwh"]
    return AdjustmentWorking(*facts, weights, sum(weight.kwh for weight in weights), total_kwh)
