"""The use case for a person's change to hours of a series."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

import numpy as np
from django.db import models

from billing.intake.actions.checking import request_check
from billing.intake.actions.repeating import write_repeats
from billing.intake.queries.estimates import copy_like_day, equal_schedule, interpolate, read_month
from billing.intake.queries.quantities import describe_stretches, find_excess
from billing.intake.queries.tags.points import why_not_writable
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.hourly import write_patches
from customers.actions.reasons import clean_reason
from customers.errors import Refused, refuse_for
from customers.models import Provider, Quality, Series, Source
from customers.platform.activity import log
from customers.queries.hourly import Hourly, Patch
from customers.values.dates import show_day
from customers.values.fine import PARTS_PER_KWH, split_parts
from customers.values.months import Month, MonthHours, stretches
from customers.values.units import Bools, Ints, divide_rounding


class Method(models.TextChoices):
    INTERPOLATION = "interpolation", "Interpolation"
    SCHEDULE = "schedule", "Equal to schedule"
    LIKE_DAY = "like_day", "Like day"
    TYPED_ESTIMATE = "typed_estimate", "Typed estimate"
    TYPED_ACTUAL = "typed_actual", "Typed actual value"


@dataclass(frozen=True)
class Edit:
    hours: range
    method: Method
    # Typed: one for all the hours, or one for each. In kWh, which may have decimals, or in 10⁻⁵ $/MWh.
    values: Sequence[int | Decimal] = ()
    like_date: date | None = None
    only_missing: bool = False


def edit_hours(
    actor: Actor, series: Series, month: Month, edit: Edit, *, reason: str, seen_version: int | None = None
) -> Source:
    """Type or estimate hours. With `seen_version`, it is refused if the series has moved on from that number."""
    actor.require(Right.EDIT)
    reason, hours = clean_reason(reason, if_blank="Give a reason."), actor.provider.hours(month)
    refuse_for(why_not_writable(series))
    if not 0 <= edit.hours.start < edit.hours.stop <= hours.count:
        raise Refused(f"Choose hours of {month.label}, with the last not before the first.", field="last")
    is_actual = edit.method == Method.TYPED_ACTUAL
    name = Method(edit.method).label
    if edit.method == Method.LIKE_DAY and edit.like_date:
        name += f" {show_day(edit.like_date)}"
    kind = Source.Kind.EDIT if is_actual else Source.Kind.ESTIMATE
    source = Source(kind=kind, name=name, reason=reason, created_by=actor.user)
    with provider_lock(actor.provider):
        if seen_version not in (None, series.versions.filter(month=month).count()):
            raise Refused("This series has changed since you opened it. Look at its values now, then save again.")
        old = read_month(actor.provider, series, month)
        chosen = hours.mask(edit.hours) & ~(old.known & edit.only_missing)
        if not chosen.any():
            raise Refused("None of these hours is missing.", field="only_missing")
        patch = _make_patch(actor.provider, series, hours, edit, chosen)
        if not write_patches(source, month, [patch]):
            raise Refused("These hours already have those values.")
        write_repeats(source, month, [patch])
        when, positions = describe_stretches(hours, list(stretches(chosen))), np.flatnonzero(chosen).tolist()
        log(
            actor,
            f"series.{kind}",
            f"{'Edited' if is_actual else 'Estimated'} {series}, {when}: {name[0].lower()}{name[1:]}",
            subject=source,
            reason=reason,
            before=_list_values(old, hours, positions),
            after=_list_values(patch.apply(old, 0), hours, positions),
        )
        request_check(actor.provider, month)
    return source


def _make_patch(provider: Provider, series: Series, hours: MonthHours, edit: Edit, chosen: Bools) -> Patch:
    """Its hours are flat: nobody has said how they varied within."""
    exact, is_price = _work_out(provider, series, hours, edit, chosen), series.kind == Series.Kind.PRICE
    whole: Ints = np.zeros(hours.count, dtype=np.int64)
    whole[chosen] = [max(-(2**62), min(divide_rounding(parts, PARTS_PER_KWH), 2**62)) for parts in exact]
    if excess := find_excess(whole, chosen, hours, is_price=is_price):
        raise Refused(excess, field="values" if edit.values else "method")
    quality = Quality.ACTUAL if edit.method == Method.TYPED_ACTUAL else Quality.ESTIMATED
    if is_price:
        return Patch(series.pk, whole, chosen, quality)
    parts = np.zeros_like(whole)
    parts[chosen] = exact
    return Patch(series.pk, whole, chosen, quality, split_parts(parts)[1])


def _list_values(hourly: Hourly, hours: MonthHours, positions: list[int]) -> dict[str, int | str | None]:
    known, parts = hourly.known, hourly.parts.tolist()
    return {hours.label(hour): _write_exactly(parts[hour]) if known[hour] else None for hour in positions}


def _write_exactly(parts: int) -> int | str:
    whole, rest = divmod(parts, PARTS_PER_KWH)
    return f"{round(Decimal(parts) / PARTS_PER_KWH, 8).normalize():f}" if rest else whole


def _work_out(provider: Provider, series: Series, hours: MonthHours, edit: Edit, chosen: Bools) -> list[int]:
    if edit.method == Method.INTERPOLATION:
        return interpolate(provider, series, hours, chosen)
    if edit.method == Method.SCHEDULE:
        return equal_schedule(series, hours, chosen)
    if edit.method == Method.LIKE_DAY:
        if edit.like_date is None:
            raise Refused("Choose the day to copy.", field="like_date")
        return copy_like_day(provider, series, hours, chosen, hours.local(edit.hours.start).date(), edit.like_date)
    count = int(chosen.sum())
    if len(edit.values) not in (1, count):
        each = f", or one for each of the {count} hours" if count > 1 else ""
        raise Refused(f"Give one value{each}. There are {len(edit.values)}.", field="values")
    return [round(Fraction(value) * PARTS_PER_KWH) for value in edit.values] * (count // len(edit.values))
