"""What bears on an hour besides its own figures: events, the offset rule and the penalty pool."""

from dataclasses import dataclass

from billing.settlement.manifest import FrozenResource, FrozenService, RunManifest
from billing.settlement.models import Draft
from billing.settlement.models.event_kinds import EVENT_KINDS
from billing.settlement.queries.explaining.frozen import NotInDraft
from billing.settlement.queries.explaining.stored import read_services, require_finished
from tariffs.engine.results import PORTIONS


@dataclass(frozen=True)
class HourEvent:
    kind: str
    label: str
    period: str
    hourly_kwh: int | None
    authority: str
    reason: str
    clause: str | None  # None if it changes nothing under this tariff and agreement

    @property
    def effect(self) -> str:
        if self.clause is None:
            return "It changes nothing under this tariff and agreement."
        return EVENT_KINDS[self.kind].explain(self.hourly_kwh)


@dataclass(frozen=True)
class OffsetSide:
    deviation_kwh: int  # less directed portions
    penalty_cents: int  # before the waiver


@dataclass(frozen=True)
class Waiver:
    cents: int
    clause: str
    reading: str  # smaller, generator or load
    loads: OffsetSide
    generators: OffsetSide


@dataclass(frozen=True)
class PoolHour:
    position: int
    label: str
    pool_cents: int
    total_weight_kwh: int
    weight_kwh: int
    own_penalty_cents: int
    credit_cents: int  # negative
    clause: str


def events_at(
    manifest: RunManifest, resource: FrozenResource, terms: FrozenService, position: int, *, for_staff: bool
) -> list[HourEvent]:
    definition = manifest.tariffs[terms.tariff].definition
    keeps_account = definition.account_for(settle_in_energy=terms.settle_in_energy) is not None
    return [
        HourEvent(
            kind=event.kind,
            label=kind.label,
            # The rest of an event may belong to another owner.
            period=manifest.hours.describe(range(max(event.start, terms.start), min(event.stop, terms.stop))),
            hourly_kwh=event.hourly_kwh,
            authority=event.authority,
            reason=event.reason if for_staff or kind.customer_sees_reason else "",
            clause=definition.clause_for_event(event.kind) if keeps_account or not kind.needs_account else None,
        )
        for event in (*resource.events, *manifest.events)
        if event.start <= position < event.stop and (kind := EVENT_KINDS[event.kind])
    ]


def explain_waiver(draft: Draft, position: int, cents: int, clause: str) -> Waiver:
    manifest = draft.run.manifest
    kinds = {each.id: each.definition.applies_to for each in manifest.tariffs.values() if each.definition.offset_clause}
    sides = {"load": OffsetSide(0, 0), "generator": OffsetSide(0, 0)}
    for service in read_services(draft.run, customer=draft.customer_id, tariff__in=list(kinds)):
        kind = kinds[service.result.tariff_id]
        sides[kind] = OffsetSide(
            sides[kind].deviation_kwh + service.at("deviation_kwh", position) - service.at("directed_kwh", position),
            sides[kind].penalty_cents + sum(service.at(f"{name}_penalty_cents", position) for name in PORTIONS),
        )
    return Waiver(cents, clause, manifest.offset_waives, sides["load"], sides["generator"])


class CustomerPool:
    """A customer's part in the penalty pool. Raises NotInDraft if it has none."""

    def __init__(self, draft: Draft) -> None:
        run = self._run = draft.run
        require_finished(run)
        if (credit := run.credits.filter(customer=draft.customer_id).first()) is None:
            raise NotInDraft
        self._own, self._pool = dict(credit.hours), dict(run.pool.hours)
        rules = {each.id: each.definition.pool for each in run.manifest.tariffs.values() if each.definition.pool}
        pooled = run.services.filter(customer=draft.customer_id, tariff__in=list(rules))
        self._spans = set(pooled.values_list("start", "stop", "tariff"))
        self._clause = "; ".join(sorted({rules[tariff_id].clause for _, _, tariff_id in self._spans}))

    def credited(self) -> list[PoolHour]:
        return [self.at(position) for position, cents in enumerate(self._own["credit_cents"].tolist()) if cents]

    def at(self, position: int) -> PoolHour:
        if not any(start <= position < stop for start, stop, _ in self._spans):
            raise NotInDraft
        return PoolHour(
            position=position,
            label=self._run.hours.label(position),
            pool_cents=int(self._pool["pool_cents"][position]),
            total_weight_kwh=int(self._pool["total_weight_kwh"][position]),
            weight_kwh=int(self._own["weight_kwh"][position]),
            own_penalty_cents=int(self._own["penalty_cents"][position]),
            credit_cents=int(self._own["credit_cents"][position]),
            clause=self._clause,
        )


def explain_pool_hour(draft: Draft, position: int) -> PoolHour:
    return CustomerPool(draft).at(position)
