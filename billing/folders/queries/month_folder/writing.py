"""A finished run's inputs as a month folder, from its frozen manifests and the series versions that they name."""

from collections.abc import Callable, Iterator
from itertools import repeat
from typing import Any

import numpy as np
import tomli_w

from billing.folders.queries.month_folder.clock import describe_clock
from billing.folders.queries.month_folder.files import (
    INTERVALS,
    Lines,
    code_cell,
    decimals,
    in_pieces,
    join_rows,
    table_lines,
)
from billing.folders.queries.month_folder.heading import HEADING, definition_path
from billing.folders.queries.month_folder.host import HostWriter
from billing.folders.queries.month_folder.intervals import COLUMNS as INTERVAL_COLUMNS
from billing.folders.queries.month_folder.intervals import IntervalWriter
from billing.folders.queries.month_folder.tags import POINTS, TAGS, TagWriter
from billing.invoices.queries.treatments import month_billings
from billing.settlement.manifest import INDEX_KEYS, FrozenResource, FrozenSeries, FrozenService
from billing.settlement.models import Run
from billing.settlement.queries.inputs import Inputs, price_series
from customers.models import Quality, Series
from customers.platform.cells import mwh
from customers.queries.hourly import Hourly, read_versions
from customers.values.dates import stamp
from customers.values.months import stretches
from customers.values.units import LIMIT_PERCENT_PLACES, MWH_PLACES, PRICE_PLACES, Bools, from_units, to_dollars, to_mwh
from tariffs.definitions import write_definition
from tariffs.engine.definition import Definition

INTERVALS_A_FILE = 2_000_000
FLAGS = (
    "intermittent",
    "serves_load_outside",
    "dynamically_scheduled",
    "third_party_service",
    "settle_in_energy",
    "in_band_in_cash",
    "directed_in_cash",
    "pass_through_only",
)
RESOURCE_COLUMNS = (
    *("customer", "resource", "kind", "tariff", "technology", "testing_start", "commercial_operation"),
    *("bandwidth_percent", "bandwidth_mw", "service_start", "service_end", *FLAGS, "points"),
    *("price", "instructed_price", "market_schedule"),
)


class FolderWriter:
    def __init__(
        self, run: Run, step: Callable[[], None] = lambda: None, still_working: Callable[[], None] = lambda: None
    ) -> None:
        self.run, self.manifest, self.step, self.still_working = run, run.manifest, step, still_working
        self.stamps = run.hours.stamps
        self.chunks = [chunk.manifest.customers for chunk in run.chunks.all()]
        self.customers = [customer for chunk in self.chunks for customer in chunk]
        self.held = [(customer.code, resource) for customer in self.customers for resource in customer.resources]
        self.definitions = self._list_definitions()
        self.host = HostWriter(run, [resource for _, resource in self.held])
        self.tags = TagWriter(self.manifest, [resource for _, resource in self.held])
        self._estimates: list[tuple[str, ...]] = []
        self._returns: list[list[Any]] = []

    def files(self) -> Iterator[tuple[str, Lines]]:
        """Read each file's text before asking for the next. `step` is called once for each of the run's chunks."""
        yield HEADING, iter([self._heading()])
        for code, definition in self.definitions.items():
            yield definition_path(code), iter([write_definition(definition)])
        yield "customers.csv", table_lines(["customer", "billing"], self._customers())
        services = (self._service(code, resource, one) for code, resource in self.held for one in resource.services)
        yield "resources.csv", table_lines(RESOURCE_COLUMNS, services)
        yield "hours.csv", self._hours()
        if len(self.tags.blocks) or self.tags.held:
            yield TAGS, self.tags.lines()
        if dated := list(self.tags.dated_points()):
            yield POINTS, table_lines(["point", "resource", "start", "end"], dated)
        yield "prices.csv", self._prices()
        yield from in_pieces(INTERVALS, INTERVAL_COLUMNS, self._intervals(), INTERVALS_A_FILE)
        yield from self.host.files()
        yield "estimates.csv", table_lines(["series", "name", "start", "end"], self._estimates)
        yield (
            "events.csv",
            table_lines(["type", "resource", "start", "end", "mwh", "authority", "note"], self._events()),
        )
        yield "balances.csv", table_lines(["customer", "resource", "class", "mwh"], self._balances())
        yield "adjustments.csv", table_lines(["kind", "customer", "tariff", "amount", "note"], self._adjustments())

    def _list_definitions(self) -> dict[str, Definition]:
        definitions = {code: tariff.definition for code, tariff in self.manifest.tariffs.items()}
        for code, definition in definitions.items():
            if definition.code != code:
                # A what-if run settled this code's agreements under another tariff.
                definitions[code] = definition.with_readings(
                    code=code, note=f"A what-if: the rates of {definition.code}."
                )
        for _, resource in self.held:
            for code in {service.tariff for service in resource.services} - definitions.keys():
                rates = {"short": {"clause": "None"}, "long": {"clause": "None"}}
                name = "No version was in force: only pass-through agreements name it"
                content = {"code": code, "name": name, "applies_to": resource.kind, "bands": [rates]}
                definitions[code] = Definition.model_validate(content | {"pricing": rates["short"]})
        return definitions

    def _heading(self) -> str:
        content: dict[str, Any] = {
            "provider": " ".join(self.run.provider.name.split()),
            "timezone": self.manifest.timezone,
            "month": self.manifest.month,
            "offset_waives": self.manifest.offset_waives,
        }
        if self.run.through_date:
            content["through_date"] = self.run.through_date
        if clock := self.run.provider.kept_clocks.get(self.run.month):
            content["clock"] = describe_clock(clock)
        content["tariffs"] = {code: {} for code in self.definitions} | {
            code: {key: series.name for key in INDEX_KEYS if (series := getattr(tariff, key))}
            for code, tariff in self.manifest.tariffs.items()
        }
        if self.tags.answers:
            content["tag_answers"] = self.tags.answers
        return tomli_w.dumps(content | self.host.heading())

    def _customers(self) -> Iterator[list[Any]]:
        """How the month is billed moves no amount, so it is no part of a run's frozen inputs."""
        billings = month_billings(self.run.provider, self.run.month)
        return ([customer.code, billings.get(customer.id)] for customer in self.customers)

    def _service(self, customer: str, resource: FrozenResource, service: FrozenService) -> list[Any]:
        flags = {name: getattr(service, name) for name in FLAGS}
        # A what-if run ignores the options that its tariff does not offer, and a folder refuses them.
        account = self.definitions[service.tariff].account
        flags["settle_in_energy"] &= bool(account and account.settlement_in_energy)
        for name in ("in_band_in_cash", "directed_in_cash"):
            flags[name] &= bool(account and account.cash_by_agreement)
        return [
            customer,
            resource.code,
            resource.kind,
            service.tariff,
            service.technology,
            resource.testing_start_date,
            resource.commercial_operation_date,
            None if service.bandwidth_ppm is None else from_units(service.bandwidth_ppm, LIMIT_PERCENT_PLACES),
            mwh(service.bandwidth_kw),
            service.start_date,
            service.end_date,
            *("yes" if flag else "" for flag in flags.values()),
            self.tags.points_cell(resource, service),
            *(index.name if index else "" for index in (service.price, service.instructed_price)),
            "yes" if service.market_schedule else "",
        ]

    def _hours(self) -> Lines:
        has_market = any(resource.market_feeds for _, resource in self.held)
        yield f"resource,hour_start,scheduled_mwh,actual_mwh{',market_mwh' * has_market}\n"
        for customers in self.chunks:
            resources = [resource for customer in customers for resource in customer.resources]
            inputs = Inputs(self.manifest, resources)
            for resource in resources:
                sides = {
                    Series.Kind.SCHEDULE: inputs.schedule(resource),
                    Series.Kind.METER: inputs.summed(resource.meters, are_tags=False),
                }
                by_tags = self.tags.hours_by_tags(resource)
                if resource.id in self.tags.mixed:
                    self._note_returns(inputs, resource)
                for service in resource.hourly_services:
                    span = slice(service.start, service.stop)
                    figures = [decimals(side.kwh[span], MWH_PLACES) for side in sides.values()]
                    for at in np.flatnonzero(by_tags[span]).tolist():
                        figures[0][at] = ""
                    if service.market_schedule:
                        planned = inputs.summed(resource.market_feeds, are_tags=False)
                        figures.append(decimals(planned.kwh[span], MWH_PLACES))
                        self._mark(Series.Kind.MARKET, resource.code, planned.estimated[span], service.start)
                    elif has_market:
                        figures.append([""] * len(figures[0]))
                    yield join_rows(zip(repeat(code_cell(resource.code)), self.stamps[span], *figures))
                    for kind, side in sides.items():
                        self._mark(kind, resource.code, side.estimated[span], service.start)
            self.step()

    def _note_returns(self, inputs: Inputs, resource: FrozenResource) -> None:
        """Its return tags, as events of an hour each."""
        for feed in resource.return_tags:
            kwh = inputs.hourly(feed).value * inputs.takes_return(resource)
            for at in np.flatnonzero(kwh).tolist():
                span = self.run.hours.stamp(at), self.run.hours.stamp(at + 1)
                self._returns.append(["return_energy", resource.code, *span, to_mwh(kwh[at]), "", "Return tags"])

    def _prices(self) -> Lines:
        yield "index,hour_start,price\n"
        for name, hourly in self._read_indexes(lambda series: True):
            known = np.flatnonzero(hourly.known)
            prices = decimals(hourly.value[known], PRICE_PLACES)
            yield join_rows(zip(repeat(code_cell(name)), [self.stamps[at] for at in known], prices))
            self._mark(Series.Kind.PRICE, name, hourly.quality == Quality.ESTIMATED)

    def _read_indexes(self, is_wanted: Callable[[FrozenSeries], bool]) -> Iterator[tuple[str, Hourly]]:
        named = [series for tariff in self.manifest.tariffs.values() for series in price_series(tariff)]
        named += [index for _, resource in self.held for service in resource.services for index in service.indexes]
        for name, pk in sorted({(series.name, series.version_id or 0) for series in named if is_wanted(series)}):
            if pk:
                yield name, read_versions([pk])[pk][: self.manifest.hour_count]

    def _intervals(self) -> Lines:
        """As they were priced: each resource's sum, in whole kW."""
        writer, count = IntervalWriter(self.run.hours), self.manifest.hour_count
        for name, hourly in self._read_indexes(lambda series: bool(series.intervals_digest)):
            yield writer.rows(Series.Kind.PRICE, name, hourly.fine.levels(hourly.value), hourly.value, hourly.known)
        for customers in self.chunks:
            resources = [resource for customer in customers for resource in customer.resources]
            shaped = [one for one in resources if any(feed.intervals_digest for feed in one.feeds)]
            inputs = Inputs(self.manifest, shaped)
            for resource, service in ((one, service) for one in shaped for service in one.hourly_services):
                served = self.run.hours.mask(range(service.start, service.stop))[:count]
                sides = {Series.Kind.METER: resource.meters} if self.definitions[service.tariff].by_interval else {}
                sides |= {Series.Kind.MARKET: resource.market_feeds} if service.market_schedule else {}
                for kind, feeds in sides.items():
                    if (kw := inputs.intervals(feeds)) is not None:
                        yield writer.rows(kind, resource.code, kw, inputs.summed(feeds, are_tags=False).kwh, served)
            self.still_working()

    def _mark(self, kind: str, name: str, estimated: Bools, offset: int = 0) -> None:
        for span in stretches(estimated) if estimated.any() else []:
            self._estimates.append((kind, name, *(self.run.hours.stamp(offset + at) for at in (span.start, span.stop))))

    def _events(self) -> Iterator[list[Any]]:
        # Each holder of a resource that was sold has all of its events.
        events = {event.id: ("", event) for event in self.manifest.events}
        events |= {event.id: (resource.code, event) for _, resource in self.held for event in resource.events}
        for code, event in events.values():
            start, end = (
                stamp(instant.astimezone(self.run.hours.zone)) for instant in (event.starts_at, event.ends_at)
            )
            yield [event.kind, code, start, end, mwh(event.hourly_kwh), event.authority, event.reason]
        yield from self._returns

    def _balances(self) -> Iterator[list[Any]]:
        for customer, resource in self.held:
            for peak_class, kwh in resource.openings_kwh.items():
                yield [customer, resource.code, peak_class, to_mwh(kwh)]

    def _adjustments(self) -> Iterator[list[Any]]:
        for one in self.manifest.adjustments:
            tariff = one.tariff if one.tariff in self.manifest.tariffs else None
            yield [one.kind, one.customer, tariff, to_dollars(one.amount_cents), one.note]
