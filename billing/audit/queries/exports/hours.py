"""Hourly inputs, hourly results and the penalty pool."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from django.db.models import QuerySet

from billing.audit.queries.exports.scope import Scope
from billing.settlement.queries.explaining.detail import DETAIL_HEADINGS, read_detail
from customers.models import Feed, Quality, Series, SeriesVersion, Source
from customers.models.dates import overlaps
from customers.platform.sheets.blocks import Block, Row
from customers.queries.hourly import Hourly
from customers.values.fine import PARTS_PER_KWH, to_exact_mwh
from customers.values.months import MonthHours
from customers.values.units import Bools, to_dollars, to_mwh, to_price
from tariffs.models import Agreement, TariffVersion
from tariffs.models.agreements import OWN_INDEXES
from tariffs.models.tariffs import INDEXES

HOUR_COLUMNS = ("hour_start", "date", "hour_ending")
RUN_COLUMNS = ("service_month", "run", "status")
INPUT_COLUMNS = (
    *("series", "kind", *HOUR_COLUMNS, "value", "unit", "quality", "version", "source", "source_sha256"),
    "exact_value",
)
RESULT_COLUMNS = (*RUN_COLUMNS, "customer", *DETAIL_HEADINGS)
POOL_COLUMNS = (
    *(*RUN_COLUMNS, "customer", *HOUR_COLUMNS, "penalty", "credit", "undistributed"),
    *("weight_mwh", "hour_pool", "hour_total_weight_mwh"),
)
SOURCE_FIELDS = ("pk", "name", "file_sha256")
QUALITIES = {quality.value: quality.name.lower() for quality in Quality}


def input_rows(scope: Scope) -> Iterator[Row]:
    """The newest version of each series. A customer gets the prices, and its own resources' hours."""
    for month in scope.months():
        hours = scope.provider.hours(month)
        labels, own = _labels(hours), _own_hours(scope, hours)
        private = _others_indexes(scope)
        newest = SeriesVersion.current(month).order_by("series__kind", "series__name")
        pks = [
            pk
            for pk, series_id, kind in newest.values_list("pk", "series", "series__kind")
            if not scope.customer_id or (kind == Series.Kind.PRICE and series_id not in private) or series_id in own
        ]
        for pk in scope.each(pks):
            version = SeriesVersion.objects.select_related("series").get(pk=pk)
            mask = own.get(version.series_id)
            yield from _version_rows(version, labels, range(hours.count) if mask is None else np.flatnonzero(mask))


def result_rows(scope: Scope) -> Iterator[Block]:
    for run, status in scope.runs():
        customers = scope.own(run.drafts.order_by("customer__code")).values_list("customer", "customer__code")
        for customer_id, code in scope.each(list(customers)):
            for detail in read_detail(run, customer_id):
                yield detail.block.adding(service_month=run.month, run=run.number, status=status, customer=code)


def pool_rows(scope: Scope) -> Iterator[Row]:
    """Each customer's hours that have a pool, then what nobody could be credited with."""
    for run, status in scope.runs():
        labels, pool = _labels(run.hours), dict(run.pool.hours)
        whole = {
            position: (to_dollars(pool["pool_cents"][position]), to_mwh(pool["total_weight_kwh"][position]))
            for position in np.flatnonzero(pool["pool_cents"]).tolist()
        }
        for credit in scope.walk(scope.own(run.credits.select_related("customer")), 50, by="customer_id"):
            own = {name: values.tolist() for name, values in credit.hours.items()}
            for at, totals in whole.items():
                if own["penalty_cents"][at] or own["weight_kwh"][at]:
                    money = to_dollars(own["penalty_cents"][at]), to_dollars(own["credit_cents"][at]), None
                    owner = run.month, run.number, status, credit.customer.code
                    yield (*owner, *labels[at], *money, to_mwh(own["weight_kwh"][at]), *totals)
        for at in [] if scope.customer_id else np.flatnonzero(pool["undistributed_cents"]).tolist():
            money_left = None, None, to_dollars(pool["undistributed_cents"][at])
            yield (run.month, run.number, status, "", *labels[at], *money_left, None, *whole[at])


def _labels(hours: MonthHours) -> list[Row]:
    return [(hours.stamp(at), hours.local(at).date(), hours.hour_ending(at)) for at in range(hours.count)]


def _others_indexes(scope: Scope) -> set[int]:
    """The series of indexes that only other customers' agreements name. A pricing node can name its generator."""

    def named(rows: QuerySet[Any], fields: Iterable[str]) -> set[int]:
        return {pk for ids in rows.values_list(*(f"{name}__series" for name in fields)) for pk in ids if pk}

    if not scope.customer_id:
        return set()
    agreements = Agreement.objects.order_by().distinct()
    shared = named(TariffVersion.objects.all(), INDEXES) | named(scope.own(agreements), OWN_INDEXES)
    return named(agreements, OWN_INDEXES) - shared


def _own_hours(scope: Scope, hours: MonthHours) -> dict[int, Bools]:
    """By series: the hours in which it feeds a resource that the customer holds."""
    if not scope.customer_id:
        return {}
    agreements = scope.own(Agreement.objects.filter(overlaps(hours.month.first_date, hours.month.last_date)))
    held: dict[int, Bools] = defaultdict(lambda: hours.mask(range(0)))
    fed = held.copy()
    for agreement in agreements:
        held[agreement.resource_id] |= hours.mask(hours.of_dates(agreement.start_date, agreement.end_date))
    for feed in Feed.objects.filter(resource__in=agreements.values("resource")):
        fed[feed.series_id] |= held[feed.resource_id] & hours.mask(hours.of_dates(feed.start_date, feed.end_date))
    return fed


def _version_rows(version: SeriesVersion, labels: list[Row], positions: Iterable[int]) -> Iterator[Row]:
    hourly, series = Hourly.of(version.hours), version.series
    values, qualities, source_ids = hourly.value.tolist(), hourly.quality.tolist(), hourly.source.tolist()
    sources = {pk: rest for pk, *rest in Source.objects.filter(pk__in=set(source_ids)).values_list(*SOURCE_FIELDS)}
    scale, unit = (to_price, "$/MWh") if series.kind == Series.Kind.PRICE else (to_mwh, "MWh")
    parts = hourly.parts.tolist()
    for at in positions:
        value = None if qualities[at] == Quality.MISSING else scale(values[at])
        origin = sources.get(source_ids[at], ["", ""])
        exact = to_exact_mwh(parts[at]) if parts[at] % PARTS_PER_KWH else value
        quality = QUALITIES[qualities[at]]
        yield (series.name, series.kind, *labels[at], value, unit, quality, version.number, *origin, exact)
