"""Turns frozen inputs into the engine's arrays."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from billing.settlement.manifest import (
    INDEX_KEYS,
    FrozenEvent,
    FrozenFeed,
    FrozenResource,
    FrozenSeries,
    FrozenService,
    FrozenTariff,
    RunManifest,
)
from customers.models import Quality
from customers.queries.hourly import Hourly, Summed, Term, read_versions, sum_intervals, sum_terms
from customers.values.months import DAY, MonthHours, stretches
from customers.values.units import Bools, Ints
from tariffs.engine.definition import Definition
from tariffs.engine.market import Market
from tariffs.engine.peak import on_peak_hours
from tariffs.engine.results import Flag
from tariffs.engine.service import Service, Terms


def price_series(tariff: FrozenTariff) -> list[FrozenSeries]:
    return [series for key in INDEX_KEYS if (series := getattr(tariff, key))]


def terms_of(frozen: FrozenService) -> Terms:
    return Terms(
        intermittent=frozen.intermittent,
        wind=frozen.technology == "wind",
        settle_in_energy=frozen.settle_in_energy,
        in_band_in_cash=frozen.in_band_in_cash,
        directed_in_cash=frozen.directed_in_cash,
    )


def takes_return(manifest: RunManifest, service: FrozenService) -> bool:
    tariff = manifest.tariffs.get(service.tariff)
    return bool(tariff and tariff.definition.takes_return_energy(settle_in_energy=service.settle_in_energy))


def find_testing_hours(
    hours: MonthHours, definition: Definition, start_date: date | None, operation_date: date | None
) -> range | None:
    if start_date is None:
        return None
    after_date = min(start_date + timedelta(definition.testing_days), operation_date or date.max)
    return hours.of_dates(start_date, after_date - DAY)


def sum_quantities(events: Iterable[FrozenEvent], kind: str, count: int) -> Ints | None:
    chosen = [event for event in events if event.kind == kind and event.hourly_kwh is not None]
    if not chosen:
        return None
    kwh = np.zeros(count, dtype=np.int64)
    for event in chosen:
        kwh[event.start : event.stop] += event.hourly_kwh or 0
    return kwh


class Inputs:
    """The hourly values that a run's prices and some of its resources name, read in one query."""

    def __init__(self, manifest: RunManifest, resources: Iterable[FrozenResource]) -> None:
        self.manifest, self.count = manifest, manifest.hour_count
        named = [series for tariff in manifest.tariffs.values() for series in price_series(tariff)]
        named += [series for resource in resources for series in resource.series]
        self._versions: Mapping[int, Hourly] = read_versions({series.version_id or 0 for series in named})
        self._priced: dict[tuple[object, ...], tuple[Market, Ints]] = {}

    def hourly(self, series: FrozenSeries) -> Hourly:
        if series.version_id is None:
            return Hourly.missing(self.count)
        whole = self._versions[series.version_id]
        return whole if len(whole.value) == self.count else whole[: self.count]

    def summed(self, feeds: list[FrozenFeed], *, are_tags: bool) -> Summed:
        return sum_terms(self._terms(feeds), self.count, are_tags=are_tags)

    def intervals(self, feeds: list[FrozenFeed]) -> Ints | None:
        return sum_intervals(self._terms(feeds), self.count)

    def schedule(self, resource: FrozenResource) -> Summed:
        """With its return tags in the hours of an agreement that takes no return energy."""
        terms = self._terms(resource.tags)
        for feed in resource.return_tags:
            hourly = self.hourly(feed)
            ordinary = hourly.known & ~self.takes_return(resource)
            terms += [Term(hourly, feed.multiplier_ppm, span) for span in stretches(ordinary)]
        return sum_terms(terms, self.count, are_tags=True)

    def returned(self, resource: FrozenResource) -> Ints | None:
        """Its return-energy events and return tags. The engine ignores both where the agreement takes none."""
        kwh = sum_quantities(resource.events, "return_energy", self.count)
        for feed in resource.return_tags:
            if (tagged := self.hourly(feed).value * self.takes_return(resource)).any():
                kwh = tagged if kwh is None else kwh + tagged
        return kwh

    def takes_return(self, resource: FrozenResource) -> Bools:
        """The hours of its agreements that take return energy."""
        taking = [service for service in resource.hourly_services if takes_return(self.manifest, service)]
        return self._mask([range(service.start, service.stop) for service in taking])

    def _terms(self, feeds: list[FrozenFeed]) -> list[Term]:
        return [Term(self.hourly(feed), feed.multiplier_ppm, range(feed.start, feed.stop)) for feed in feeds]

    def market(self, service: FrozenService) -> Market:
        return self._price(self.manifest.tariffs[service.tariff].for_service(service))[0]

    def service(self, customer: str, resource: FrozenResource, frozen: FrozenService) -> tuple[Service, Ints]:
        """The engine's service, and the flags that mark which of its hours rest on estimates."""
        service, missing, flags = self.unpriced_service(customer, resource, frozen)
        if np.count_nonzero(missing):
            raise ValueError(f"{resource.code} has a gap that the checks should have stopped.")
        market, price_flags = self._price(self.manifest.tariffs[frozen.tariff].for_service(frozen))
        service, in_service = replace(service, own_market=market), self._mask([range(frozen.start, frozen.stop)])
        if market.definition.by_interval:
            service = replace(service, actual_kw=self.intervals(resource.meters))
        if frozen.market_schedule:
            planned = self.summed(resource.market_feeds, are_tags=False)
            if (planned.missing & in_service).any():
                raise ValueError(f"{resource.code} has a gap that the checks should have stopped.")
            service = replace(service, market_kwh=planned.kwh, market_kw=self.intervals(resource.market_feeds))
            flags |= planned.estimated * Flag.SCHEDULE_ESTIMATED.value
        return service, (flags | price_flags) * in_service

    def unpriced_service(
        self, customer: str, resource: FrozenResource, frozen: FrozenService
    ) -> tuple[Service, Bools, Ints]:
        """Its hourly energy and events, the hours of service that lack a value, and the flags of estimates."""
        schedule, meter = self.schedule(resource), self.summed(resource.meters, are_tags=False)
        in_service = self._mask([range(frozen.start, frozen.stop)])
        service = Service(
            customer=customer,
            resource=resource.code,
            tariff=frozen.tariff,
            scheduled_kwh=schedule.kwh,
            actual_kwh=meter.kwh,
            in_service=in_service,
            terms=terms_of(frozen),
            bandwidth_ppm=frozen.bandwidth_ppm or 0,
            bandwidth_kw=frozen.bandwidth_kw or 0,
            testing=self._testing(resource, frozen.tariff),
            return_kwh=self.returned(resource),
            **self._events(resource.events),
        )
        flags = schedule.estimated * Flag.SCHEDULE_ESTIMATED.value | meter.estimated * Flag.ACTUAL_ESTIMATED.value
        return service, (schedule.missing | meter.missing) & in_service, flags

    def _price(self, tariff: FrozenTariff) -> tuple[Market, Ints]:
        """Its month, and the flags of its estimated prices. Agreements with the same indexes share them."""
        named = {name: series for name in INDEX_KEYS if (series := getattr(tariff, name))}
        key = tariff.id, *((name, series.series_id) for name, series in named.items())
        if key not in self._priced:
            prices = {name: self.hourly(series) for name, series in named.items()}
            estimated = np.any([each.quality == Quality.ESTIMATED.value for each in prices.values()], axis=0)
            self._priced[key] = self._build_market(tariff.definition, prices), estimated * Flag.PRICE_ESTIMATED.value
        return self._priced[key]

    def _build_market(self, definition: Definition, prices: dict[str, Hourly]) -> Market:
        values = {name: hourly.value for name, hourly in prices.items()}
        shaped = {name: each.fine.levels(each.value) for name, each in prices.items() if definition.by_interval}
        return Market(
            definition=definition,
            on_peak=on_peak_hours(self.manifest.hours, definition.peak_timezone)[: self.count],
            index_price=values["price"],
            cost=values.get("cost"),
            disposal_cost=values.get("disposal"),
            spill=self._covered(self.manifest.events, "spill"),
            constraint=self._covered(self.manifest.events, "constraint"),
            long_index_price=values.get("long_price"),
            has_cost=prices["cost"].known if "cost" in prices and definition.cost_hours == "given" else None,
            days=self.manifest.hours.days[: self.count],
            interval_prices=shaped.get("price"),
            instructed_prices=shaped.get("instructed_price"),
        )

    def _events(self, events: list[FrozenEvent]) -> dict[str, Any]:
        return {
            "intentional": self._covered(events, "intentional"),
            "wholly_directed": self._covered([event for event in events if event.hourly_kwh is None], "directive"),
            "directed_kwh": sum_quantities(events, "directive", self.count),
        }

    def _testing(self, resource: FrozenResource, code: str) -> Bools | None:
        dates = resource.testing_start_date, resource.commercial_operation_date
        span = find_testing_hours(self.manifest.hours, self.manifest.tariffs[code].definition, *dates)
        return None if span is None else self._mask([span])

    def _covered(self, events: list[FrozenEvent], kind: str) -> Bools | None:
        spans = [range(event.start, event.stop) for event in events if event.kind == kind]
        return self._mask(spans) if spans else None

    def _mask(self, spans: list[range]) -> Bools:
        mask = np.zeros(self.count, dtype=np.bool_)
        for span in spans:
            mask[span.start : span.stop] = True
        return mask
