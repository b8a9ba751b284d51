"""One customer's share of a charge code, span by span. It holds nothing of any other customer but totals."""

from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from billing.intake.queries.host.stored import lay_over
from billing.settlement.manifest import FrozenHostCode
from billing.settlement.models import ChunkResult, HostRule, Line
from billing.settlement.queries.explaining.frozen import NotInDraft, frozen_customer
from billing.settlement.queries.explaining.origins import Origin
from billing.settlement.queries.explaining.stored import read_services
from billing.settlement.queries.host.freezing import read_frozen_parts
from billing.settlement.queries.host.wording import RULES, Words
from customers.models import Source
from customers.values.months import MonthHours
from tariffs.engine.host import weigh_hours, weigh_spans


class HostSpan(NamedTuple):
    """One of the host's sums, and the customer's part of it. The weights are None under the `direct` rule."""

    number: int  # among the code's sums
    hours: range
    clock: MonthHours
    host_cents: int
    amount_cents: int
    weight_kwh: int | None
    total_weight_kwh: int | None
    resource_id: int | None
    resource: str

    @property
    def label(self) -> str:
        return self.clock.describe(self.hours)


@dataclass(frozen=True)
class HostWorking:
    frozen: FrozenHostCode
    spans: list[HostSpan]

    @property
    def words(self) -> Words:
        return RULES[self.frozen.rule]

    @property
    def is_shared(self) -> bool:
        return self.frozen.rule in HostRule.WEIGHED


class ResourceWeight(NamedTuple):
    resource_id: int
    resource: str
    kwh: int


@dataclass(frozen=True)
class SpanWorking:
    span: HostSpan
    weights: list[ResourceWeight]
    origins: list[Origin]


def explain_share(line: Line) -> HostWorking:
    run, code = line.run, line.item
    frozen = next(each for each in run.manifest.host_codes if each.code == code)
    draft = run.drafts.select_related("chunk").get(customer=line.customer_id)
    numbers, cents = run.host_shares.get(customer=line.customer_id, code=code).unpack()
    sums = run.host_results.get(code=code).sums
    start, stop, resource, host_cents = (sums[name][numbers] for name in ("start", "stop", "resource", "cents"))
    weights: list[list[int] | list[None]] = [[None] * len(numbers)] * 2
    if frozen.rule in HostRule.WEIGHED:
        hourly = ChunkResult.objects.defer("stakes").get(chunk=draft.chunk_id).host_weights
        own = weigh_spans(hourly[f"{frozen.rule}:{line.customer_id}"], start, stop)
        weights = [own.tolist(), sums["total_weight_kwh"][numbers].tolist()]
    names = {each.id: each.code for each in frozen_customer(draft).resources} if resource.any() else {}
    rows = zip(*(each.tolist() for each in (numbers, start, stop, resource, host_cents, cents)), *weights, strict=True)
    spans = [
        HostSpan(number, range(first, after), run.hours, host, own, kwh, total_kwh, pk or None, names.get(pk, ""))
        for number, first, after, pk, host, own, kwh, total_kwh in rows
    ]
    return HostWorking(frozen, spans)


def explain_span(line: Line, working: HostWorking, number: int, *, for_staff: bool = False) -> SpanWorking:
    """Raises NotInDraft unless the customer has a share of that sum."""
    if (span := next((each for each in working.spans if each.number == number), None)) is None:
        raise NotInDraft
    weights = _weigh_resources(line, working.frozen.rule, span.hours) if working.is_shared else []
    parts = read_frozen_parts(working.frozen)
    charges = lay_over(parts, line.run.hours)
    given = charges.part[(charges.start == span.hours.start) & (charges.stop == span.hours.stop)]
    origins = []
    for statement in (parts[at].statement for at in np.unique(given).tolist()):
        private = (statement.pk, statement.name, str(statement.created_by or ""), statement.reason) if for_staff else ()
        kind = Source.Kind.FILE if statement.file_sha256 else Source.Kind.API
        origins.append(Origin(kind, statement.created_at, statement.file_sha256, *private))
    return SpanWorking(span, weights, origins)


def _weigh_resources(line: Line, rule: str, span: range) -> list[ResourceWeight]:
    kinds = {tariff.id: tariff.definition.applies_to for tariff in line.run.manifest.tariffs.values()}
    services = read_services(line.run, customer=line.customer_id, start__lt=span.stop, stop__gt=span.start)
    weights = []
    for resource, own in groupby(services, lambda service: service.result.resource):
        hourly = (
            weigh_hours(rule, kinds[each.result.tariff_id], each.hours["actual_kwh"], each.hours["deviation_kwh"])
            for each in own
        )
        if kwh := sum(int(each[span.start : span.stop].sum()) for each in hourly):
            weights.append(ResourceWeight(resource.pk, resource.code, kwh))
    return weights
