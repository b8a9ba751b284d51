"""What a statement would do: the parts that it would store, and what each replaces."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cached_property
from typing import Any

import numpy as np

from billing.intake.models import HostPart, HostStatement, HostUpload, Upload
from billing.intake.queries.host.stored import Charges, lay_over, read_parts
from billing.intake.reading.host import HostRows
from customers.errors import Refused
from customers.models import Provider, Resource
from customers.queries.codes import Codes
from customers.values.dates import show_day
from customers.values.months import DAY, Month, MonthHours, stretches
from customers.values.packing import Packed
from customers.values.units import Bools, Ints, divide_rounding, show_money
from customers.values.wording import list_names
from tariffs.engine.host import UNITS_PER_CENT, merge_rows

MAX_MONTHS = 36
LONGEST_DAY_SECONDS = 25 * 3600
ROW_ARRAYS = ("code", "start_seconds", "end_seconds", "resource", "units")
Period = tuple[date, date]


def to_cents(units: int) -> int:
    return divide_rounding(units, UNITS_PER_CENT)


@dataclass(frozen=True)
class CodeChange:
    """One code in one month. `stored` is all that it has now."""

    part: HostPart
    hours: MonthHours
    stored: Charges
    stored_parts: list[HostPart]

    @cached_property
    def given(self) -> Charges:
        return lay_over([self.part], self.hours)

    @cached_property
    def replaced(self) -> Charges:
        return self.stored.on(self.part.days, self.hours)

    @cached_property
    def dropped(self) -> Charges:
        """What it replaces with nothing: the stored rows of days on which it has none."""
        return self.replaced.on(sorted({*self.part.days} - {*self.hours.days[self.given.start].tolist()}), self.hours)

    @cached_property
    def changes(self) -> bool:
        if len(self.given.units) != len(self.replaced.units):
            return True
        return _list_rows(self.given) != _list_rows(self.replaced)

    @property
    def replaced_statement_ids(self) -> set[int]:
        return {self.stored_parts[at].statement_id for at in np.unique(self.replaced.part).tolist()}

    @property
    def days(self) -> str:
        return name_days(self.part.days, self.hours.month)

    @property
    def given_cents(self) -> int:
        return to_cents(self.given.total_units)

    @property
    def replaced_cents(self) -> int | None:
        return to_cents(self.replaced.total_units) if len(self.replaced.units) else None

    @property
    def difference_cents(self) -> int:
        return self.given_cents - (self.replaced_cents or 0)

    @property
    def after_cents(self) -> int:
        return to_cents(self.stored.total_units - self.replaced.total_units + self.given.total_units)


@dataclass(frozen=True)
class HostPreview:
    row_count: int
    period: Period
    codes: list[CodeChange]
    unknown_resources: list[str]

    @property
    def months(self) -> list[Month]:
        return sorted({each.hours.month for each in self.codes})

    @property
    def changed_months(self) -> list[Month]:
        return sorted({each.hours.month for each in self.codes if each.changes})

    @property
    def given_cents(self) -> int:
        return to_cents(sum(each.given.total_units for each in self.codes))

    @property
    def replaced_cents(self) -> int:
        return to_cents(sum(each.replaced.total_units for each in self.codes))

    @property
    def difference_cents(self) -> int:
        return self.given_cents - self.replaced_cents

    @property
    def removals(self) -> list[str]:
        return [
            f"It has no row of {each.part.code} for {_days_of(each.dropped, each.hours)}, so the "
            f"{show_money(to_cents(each.dropped.total_units))} stored for then is taken away."
            for each in self.codes
            if len(each.dropped.units)
        ]

    @property
    def kept(self) -> list[str]:
        """Of its codes' stored charges within its period, on days that it does not mention."""
        return [
            f"It has no row at all for {_days_of(kept, each.hours)}, so the "
            f"{show_money(to_cents(kept.total_units))} of {each.part.code} stored for then stays."
            for each in self.codes
            if len(each.given.units) and len((kept := each.stored.on(_days_between(each), each.hours)).units)
        ]

    @property
    def fingerprint(self) -> str:
        plan = [(each.part.digest, each.part.days, [part.pk for part in each.stored_parts]) for each in self.codes]
        return hashlib.sha256(repr(plan).encode()).hexdigest()

    def __str__(self) -> str:
        codes = len({each.part.code for each in self.codes})
        said = f"{self.row_count:,} row{'s' * (self.row_count != 1)} of {codes} charge code{'s' * (codes != 1)}"
        replaces = any(len(each.replaced.units) for each in self.codes)
        return (
            f"{said}, for {show_money(self.given_cents)}" + f" in place of {show_money(self.replaced_cents)}" * replaces
        )


def preview_statement(provider: Provider, rows: HostRows, period: Period | None = None) -> HostPreview:
    """It replaces its codes on each day of `period` or, with none, on the days for which it has rows."""
    if not len(rows):
        raise Refused("The statement has no charges.")
    first, last = (_local_date(provider, seconds) for seconds in (rows.start_seconds.min(), rows.start_seconds.max()))
    if period and not period[0] <= first <= last <= period[1]:
        message = f"Its rows start from {show_day(first)} to {show_day(last)}, so its days must include those."
        raise Refused(message, field="first_date")
    first, last = period or (first, last)
    if Month.of(last).since(Month.of(first)) >= MAX_MONTHS:
        raise Refused(
            f"A statement covers at most {MAX_MONTHS} months. This runs from {show_day(first)} to {show_day(last)}."
        )
    stored_codes = {
        code.casefold(): code for code in HostPart.objects.order_by().values_list("code", flat=True).distinct()
    }
    codes = [stored_codes.get(code.casefold(), code) for code in rows.codes]
    known: Codes[Any] = Codes(Resource.objects.order_by().values_list("pk", "code", named=True), "resource")
    resources = [(name, find_resource_id(known, name)) for name in rows.resources]
    changes = []
    for hours in map(provider.hours, Month.of(first).through(Month.of(last))):
        stored = read_parts(hours.month)
        for part in _lay_out(rows, hours, codes, resources, period):
            own = stored.get(part.code, [])
            change = CodeChange(part, hours, lay_over(own, hours), own)
            changes += [change] * bool(len(change.given.units) or len(change.replaced.units))
    return HostPreview(len(rows), (first, last), changes, [name for name, pk in resources if pk is None])


def preview_upload(staged: HostUpload) -> HostPreview:
    return preview_statement(staged.provider, unstage_rows(staged), period_of(staged))


def warn_of_going_back(upload: Upload, preview: HostPreview) -> str:
    """If it would undo a restatement, as a review that was left open or an old file sent again does."""
    replaced = {pk for change in preview.codes if change.changes for pk in change.replaced_statement_ids}
    same_file = HostStatement.objects.filter(file_sha256=upload.file_sha256).order_by("created_at").first()
    since = min(upload.created_at, same_file.created_at) if same_file else upload.created_at
    newer = HostStatement.objects.filter(pk__in=replaced, created_at__gt=since).exclude(file_sha256=upload.file_sha256)
    names = list_names(sorted(set(newer.values_list("name", flat=True))), 3) if newer else ""
    return names and f"This file first came before {names}, and would replace those newer charges."


def unstage_rows(staged: HostUpload) -> HostRows:
    return HostRows(staged.codes, staged.resources, *(staged.rows[name] for name in ROW_ARRAYS))


def period_of(staged: HostUpload) -> Period | None:
    return (staged.first_date, staged.last_date) if staged.first_date and staged.last_date else None


def find_resource_id(known: Codes[Any], name: str) -> int | None:
    try:
        return getattr(known.find(name), "pk", None)
    except Refused:
        return None


def name_days(days: list[int], month: Month) -> str:
    spans = stretches(np.isin(np.arange(31), days))
    ends = (dict.fromkeys(show_day(month.first_date + at * DAY) for at in (span[0], span[-1])) for span in spans)
    return list_names([" to ".join(pair) for pair in ends], 3)


def _lay_out(
    rows: HostRows, hours: MonthHours, codes: list[str], resources: list[tuple[str, int | None]], period: Period | None
) -> Iterator[HostPart]:
    origin = int(hours.starts_at.timestamp())
    start = (rows.start_seconds - origin) // 3600
    stop = np.minimum(-((origin - rows.end_seconds) // 3600), hours.count)
    in_month = (start >= 0) & (start < hours.count)

    def days_of(chosen: Bools) -> set[int]:
        return set(np.unique(hours.days[start[chosen]]).tolist())

    # A monthly charge starts on the 1st, which does not make that a day of the statement's other codes.
    common = days_of(in_month & (rows.end_seconds - rows.start_seconds <= LONGEST_DAY_SECONDS))
    if period:
        common = set(hours.days[hours.mask(hours.of_dates(*period))].tolist())
    for number, code in sorted(enumerate(codes), key=lambda pair: pair[1]):
        own = in_month & (rows.code == number)
        if days := sorted(common | days_of(own)):
            named, resource = np.unique(np.append(0, rows.resource[own]), return_inverse=True)
            merged = merge_rows(start[own], stop[own], resource[1:], rows.units[own])
            packed = Packed.of(dict(zip(("start", "stop", "resource", "units"), merged, strict=True)))
            names = [list(resources[at - 1]) for at in named[1:].tolist()]
            yield HostPart(month=hours.month, code=code, days=days, rows=packed, digest=packed.digest, resources=names)


def _list_rows(charges: Charges) -> Counter[tuple[object, ...]]:
    names = [None, *(pk or name for name, pk in charges.resources)]
    resources = (names[at] for at in charges.resource.tolist())
    return Counter(zip(charges.start.tolist(), charges.stop.tolist(), resources, charges.units.tolist(), strict=True))


def _days_between(change: CodeChange) -> list[int]:
    own = change.hours.days[change.given.start]
    return sorted(set(range(own.min(), own.max() + 1)) - set(change.part.days))


def _days_of(charges: Charges, hours: MonthHours) -> str:
    return name_days(hours.days[charges.start].tolist(), hours.month)


def _local_date(provider: Provider, seconds: Ints) -> date:
    return provider.local_date(datetime.fromtimestamp(int(seconds), UTC))
