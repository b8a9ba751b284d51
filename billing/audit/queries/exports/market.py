"""Settled intervals, and shares of a host's charges."""

from collections.abc import Iterator

import numpy as np

from billing.audit.queries.exports.hours import RUN_COLUMNS
from billing.audit.queries.exports.scope import Scope
from billing.settlement.models import Line, Run
from billing.settlement.queries.explaining.intervals import read_intervals
from billing.settlement.queries.host.explaining import explain_share
from customers.models import Resource
from customers.platform.cells import mwh
from customers.platform.sheets.blocks import Row
from customers.values.units import to_dollars, to_mwh, to_price

INTERVAL_COLUMNS = (
    *(*RUN_COLUMNS, "customer", "resource", "hour_start", "interval_start", "scheduled_mw", "market_mw", "actual_mw"),
    *("instructed_mw", "instructed_price", "uninstructed_mw", "price"),
)
HOST_COLUMNS = (
    *(*RUN_COLUMNS, "code", "name", "rule", "start", "end", "resource", "host_amount", "customer"),
    *("weight_mwh", "total_weight_mwh", "share", "retained"),
)


def interval_rows(scope: Scope) -> Iterator[Row]:
    for run, status in scope.runs():
        tariff_ids = [tariff.id for tariff in run.manifest.tariffs.values() if tariff.definition.by_interval]
        services = scope.own(run.services.filter(tariff__in=tariff_ids)).order_by("customer__code")
        for customer_id, code in scope.each(list(services.values_list("customer", "customer__code").distinct())):
            for service in read_intervals(run, customer_id):
                owner = run.month, run.number, status, code, service.resource.code
                for position in range(service.terms.start, service.terms.stop):
                    for each in service.at(position):
                        times = run.hours.stamps[position], each.starts_at.isoformat(timespec="minutes")
                        power = map(to_mwh, (each.scheduled_kw, each.market_kw, each.actual_kw, each.instructed_kw))
                        rest = to_price(each.instructed_price), to_mwh(each.uninstructed_kw), to_price(each.price)
                        yield (*owner, *times, *power, *rest)


def host_rows(scope: Scope) -> Iterator[Row]:
    """Each customer's share of each sum, then what is retained. Those two columns add up to the host's amount."""
    for run, status in scope.runs():
        stamps = [*run.hours.stamps, run.hours.stamp(run.hours.count)]
        for line in scope.walk(scope.own(run.lines.filter(kind=Line.Kind.HOST).select_related("customer")), 200):
            working = explain_share(line)
            named = run.month, run.number, status, working.frozen.code, working.frozen.name, working.frozen.rule
            for span in working.spans:
                given = stamps[span.hours.start], stamps[span.hours.stop], span.resource, to_dollars(span.host_cents)
                weights = mwh(span.weight_kwh), mwh(span.total_weight_kwh)
                yield (*named, *given, line.customer.code, *weights, to_dollars(span.amount_cents), None)
        if not scope.customer_id:
            yield from ((run.month, run.number, status, *row) for row in _retained_rows(run, stamps))


def _retained_rows(run: Run, stamps: list[str]) -> Iterator[Row]:
    names = dict(Resource.objects.values_list("pk", "code")) if run.manifest.host_codes else {}
    for frozen in run.manifest.host_codes:
        sums = run.host_results.get(code=frozen.code).sums
        kept = np.flatnonzero(sums["retained"])
        columns = (sums[name][kept].tolist() for name in ("start", "stop", "resource", "cents"))
        for start, stop, resource_id, cents in zip(*columns, strict=True):
            given = stamps[start], stamps[stop], names.get(resource_id, ""), to_dollars(cents)
            yield (frozen.code, frozen.name, frozen.rule, *given, "", None, None, None, to_dollars(cents))
