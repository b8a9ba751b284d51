"""Loads a folder's schedules, meter values and prices."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from unicodedata import normalize

import numpy as np

from billing.folders.actions.month_folder.records import read_folder_table
from billing.folders.queries.month_folder.files import INTERVALS, list_pieces
from billing.folders.queries.month_folder.heading import Heading
from billing.folders.queries.month_folder.intervals import read_intervals
from billing.folders.queries.month_folder.report import FolderReport
from billing.folders.queries.month_folder.series_files import Found, read_series_file
from billing.intake.actions.storing import store_reading
from billing.intake.actions.tables.columns import Choice, Instant, Spelling, quoted
from billing.intake.queries.quantities import find_excessive_intervals
from billing.intake.queries.tags.points import read_holdings
from billing.intake.reading import FileSeries, MonthValues, Reading, ReadOptions
from billing.settlement.queries.checks import in_hours
from customers.access.actors import Actor
from customers.access.tenancy import provider_lock
from customers.actions.hourly import write_patches
from customers.models import Quality, Series, Source
from customers.platform.sheets.csv_files import unescape_text
from customers.queries.hourly import Patch
from customers.values.fine import Fine
from customers.values.units import MAX_KWH, MAX_PRICE, Bools
from tariffs.engine.peak import PACIFIC
from tariffs.models import Agreement
from tariffs.models.agreements import OWN_INDEXES

HOURS, PRICES, DAILY_PRICES, ESTIMATES = "hours.csv", "prices.csv", "daily_prices.csv", "estimates.csv"
ENERGY_COLUMNS = {
    "scheduled_mwh": Series.Kind.SCHEDULE,
    "actual_mwh": Series.Kind.METER,
    "market_mwh": Series.Kind.MARKET,
}
PAST_BOUNDS = {
    Series.Kind.SCHEDULE.value: "a schedule past ±50,000 MWh",
    Series.Kind.METER.value: "a meter value past ±50,000 MWh",
    Series.Kind.MARKET.value: "a market schedule past ±50,000 MWh",
    Series.Kind.PRICE.value: "a price past ±$20,000/MWh",
}

# A series' kind and name.
SeriesKey = tuple[str, str]


class HourlyLoader:
    def __init__(
        self, actor: Actor, folder: Path, heading: Heading, report: FolderReport, listed: set[str] | None
    ) -> None:
        self.actor, self.folder, self.heading, self.report, self.listed = actor, folder, heading, report, listed
        self.hours = actor.provider.hours(heading.month)
        self.options = ReadOptions(heading.timezone, stamps="beginning", month=heading.month)
        own = Series.objects.filter(derived=None).values_list("kind", "name", "pk")
        self.series_ids = {(kind, name): pk for kind, name, pk in own}
        self.values: dict[SeriesKey, MonthValues] = {}
        self.files: dict[str, list[SeriesKey]] = defaultdict(list)
        # The kinds of series whose file is missing or unreadable. Their gaps follow from that.
        self.unread: set[str] = set()
        # The reader composes accents, which a code need not have done.
        self.names = {normalize("NFC", name): name for _, name in self.series_ids}
        self.zones = self._find_peak_zones()

    def load(self, *, schedules_optional: bool = False) -> None:
        pieces = list_pieces(self.folder, INTERVALS)
        optional = {"market_mwh": True, "scheduled_mwh": schedules_optional, "actual_mwh": bool(pieces)}
        self._read_energy({column for column, is_optional in optional.items() if is_optional})
        self._check_points()
        self._read_prices(are_optional=bool(pieces))
        for path in pieces:
            self._read_intervals(path)
        self._check_bounds()
        for name, keys in self.files.items():
            self._store(name, keys)
        self._mark_estimates(self._read_estimates())

    def _read(self, name: str, options: ReadOptions) -> list[Found] | None:
        found = read_series_file(self.folder / name, options, self.report)
        return found and [series._replace(label=self.names.get(series.label, series.label)) for series in found]

    def _read_energy(self, optional: set[str]) -> None:
        found = self._read(HOURS, self.options) if (self.folder / HOURS).exists() else None
        if found is None:
            self.unread |= set(ENERGY_COLUMNS.values())
            return
        strangers: dict[str, Bools] = {}
        columns = set()
        for label, column, values in found:
            if (kind := ENERGY_COLUMNS.get(column)) is None:
                self.report.notes.append(f"{HOURS}: the column '{column}' is ignored.")
                continue
            columns.add(column)
            if (kind, label) in self.series_ids:
                self._add(HOURS, (kind, label), values)
            elif self.listed is not None and label not in self.listed:
                strangers[label] = strangers.get(label, False) | values.known | values.missing
            elif kind == Series.Kind.MARKET and values.known.any():
                self._note_idle_market(HOURS, label)
        if found and not any(label for label, _, _ in found):
            self.report.faults.append(f"{HOURS}: The column 'resource' is missing.")
            self.unread |= set(ENERGY_COLUMNS.values())
            return
        for column in sorted(ENERGY_COLUMNS.keys() - columns - optional) if found else []:
            self.report.faults.append(f"{HOURS}: The column '{column}' is missing or has no values.")
            self.unread.add(ENERGY_COLUMNS[column])
        for label, mask in strangers.items():
            self._fault_in(
                label or "(blank)", f"unknown resource: it is not in resources.csv, but {HOURS} has it", mask
            )

    def _check_points(self) -> None:
        by_tags: dict[str, Bools] = {}
        for holding in read_holdings():
            held = self.hours.mask(self.hours.of_dates(holding.start_date, holding.end_date))
            by_tags[holding.code] = by_tags.get(holding.code, False) | held
        for code, held in by_tags.items():
            if given := self.values.get((Series.Kind.SCHEDULE, code)):
                what = f"it has points, so its schedule is its tags, but {HOURS} gives a scheduled_mwh"
                self._fault_in(code, what, given.known & held)

    def _find_peak_zones(self) -> dict[str, str]:
        """Of each index in use. A daily price is spread over the hours by the peak calendar of its tariff."""
        zones = {code: tariff.definition.peak_timezone for code, tariff in self.heading.tariffs.items()}
        agreed = Agreement.objects.values_list("tariff__code", *(f"{name}__code" for name in OWN_INDEXES))
        used = [*agreed, *((code, *tariff.indexes.values()) for code, tariff in self.heading.tariffs.items())]
        return {index: zones.get(code, PACIFIC) for code, *indexes in used for index in indexes if index}

    def _read_prices(self, *, are_optional: bool) -> None:
        present, zones = [name for name in (PRICES, DAILY_PRICES) if (self.folder / name).exists()], self.zones
        if not (present or are_optional):
            self.unread.add(Series.Kind.PRICE)
        for name in present:
            for zone in sorted(set(zones.values()) or {PACIFIC}) if name == DAILY_PRICES else [None]:
                found = self._read(name, replace(self.options, unit="price", peak_timezone=zone or PACIFIC))
                if found is None:
                    self.unread.add(Series.Kind.PRICE)
                    continue
                for label, column, values in found:
                    if name == PRICES and column != "price":
                        self.report.notes.append(f"{name}: the column '{column}' is ignored.")
                    elif label not in zones:
                        self.report.notes.append(f"{name}: no tariff uses the index {quoted(label)}.")
                    elif zone in (None, zones[label]):
                        self._add(name, (Series.Kind.PRICE, label), values)

    def _read_intervals(self, path: Path) -> None:
        for kind, found in read_intervals(path, self.options, self.report).items():
            if found is None:
                self.unread.add(kind)
            for label, _, values in found or ():
                name = self.names.get(label, label)
                if kind == Series.Kind.PRICE and name not in self.zones:
                    self.report.notes.append(f"{path.name}: no tariff uses the index {quoted(name)}.")
                elif (kind, name) in self.series_ids:
                    self._add_intervals(path.name, (kind, name), values)
                elif self.listed is not None and name not in self.listed:
                    what = f"unknown resource: it is not in resources.csv, but {path.name} has it"
                    self._fault_in(name or "(blank)", what, values.known | values.missing)
                elif kind == Series.Kind.MARKET:
                    self._note_idle_market(path.name, name)

    def _add_intervals(self, name: str, key: SeriesKey, new: MonthValues) -> None:
        """An hour may also have its own value, as in a bundle. Rounded apart, the two can be one unit apart."""
        if (old := self.values.get(key)) is None:
            self._add(name, key, new)
            return
        self._fault_in(
            key[1], f"only some of an hour's intervals in {name}, beside its hourly value,", new.missing & old.known
        )
        is_flat = ~old.fine.shapes(self.hours.count).any(axis=1)
        agreeing = new.known & old.known & is_flat & (np.abs(new.values - old.values) <= 1)
        fine = Fine(new.fine.where(~agreeing).rest, new.fine.intervals)
        self.values[key] = replace(old, fine=Fine(old.fine.rest, fine.where(agreeing, old.fine).intervals))
        self._add(name, key, replace(new, known=new.known & ~agreeing, fine=fine.where(~agreeing)))

    def _note_idle_market(self, file: str, name: str) -> None:
        self.report.notes.append(f"{file}: {quoted(name)} has no market_schedule in resources.csv, so it is not read.")

    def _add(self, name: str, key: SeriesKey, new: MonthValues) -> None:
        if old := self.values.get(key):
            self._fault_in(key[1], "two different values", new.disagrees(old))
            new = new.over(old)
        else:
            self.files[name].append(key)
        self.values[key] = new

    def _check_bounds(self) -> None:
        """The importer stores no such value. Outside a resource's service it is dropped, as it is not settled."""
        for (kind, name), found in self.values.items():
            is_price = kind == Series.Kind.PRICE
            past = found.known & (np.abs(found.values) > (MAX_PRICE if is_price else MAX_KWH))
            past |= find_excessive_intervals(found, is_price=is_price)
            if past.any():
                settled = past if is_price else past & self._served(name)
                self._fault_in(name, PAST_BOUNDS[kind], settled)
                found.values[past] = 0
                self.values[kind, name] = replace(found, fine=found.fine.where(~past))
                found.known[past & ~settled] = False

    def _served(self, resource: str) -> Bools:
        served = self.hours.mask(range(0))
        hourly = Agreement.objects.filter(resource__code=resource, pass_through_only=False)
        for dates in hourly.values_list("start_date", "end_date"):
            served |= self.hours.mask(self.hours.of_dates(*dates))
        return served

    def _read_estimates(self) -> dict[SeriesKey, Bools]:
        marks: dict[SeriesKey, Bools] = {}
        table = read_folder_table(self.folder, ESTIMATES, self.heading.month, self.report)
        if table is None:
            return marks
        spelling = Spelling(self.heading.timezone, table.dates, table.decimal)
        for row in table.rows:
            try:
                kind = Choice(Series.Kind).read(row.cells.get("series", ""), spelling)
                span = self.hours.overlapping(
                    *(Instant().read(row.cells.get(end, ""), spelling) for end in ("start", "end"))
                )
            except ValueError as error:
                self.report.faults.append(f"{ESTIMATES}, line {row.line}: {error}")
                continue
            key = (kind, unescape_text(row.cells.get("name", "")))
            if key in self.values:
                marks[key] = marks.get(key, False) | self.hours.mask(span)
            elif kind not in self.unread:
                self.report.faults.append(f"{ESTIMATES}, line {row.line}: {quoted(key[1])} has no {kind} values.")
        return marks

    def _store(self, name: str, keys: list[SeriesKey]) -> None:
        mapping = {f"{label} ({kind})": self.series_ids[kind, label] for kind, label in keys}
        series = [
            FileSeries(full, label, kind, kind == Series.Kind.PRICE, {self.heading.month: self.values[kind, label]})
            for full, (kind, label) in zip(mapping, keys, strict=True)
        ]
        with (self.folder / name).open("rb") as file:
            # Validation's warnings are a work list, and nobody is here to work it.
            store_reading(self.actor, Reading(series, [], "", 0), mapping, file=file, file_name=name, validate=False)

    def _mark_estimates(self, marks: dict[SeriesKey, Bools]) -> None:
        patches = [
            Patch(self.series_ids[key], found.values, marks[key] & found.known, Quality.ESTIMATED, found.fine)
            for key, found in self.values.items()
            if key in marks
        ]
        with provider_lock(self.actor.provider):
            write_patches(Source(kind=Source.Kind.ESTIMATE, name=ESTIMATES), self.heading.month, patches)

    def _fault_in(self, subject: str, what: str, mask: Bools) -> None:
        self.report.faults += map(str, in_hours("out_of_bounds", subject, what, mask, self.hours))
