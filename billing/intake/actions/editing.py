"""The use case for a person's change to hours of a series."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from django.db import models

from billing.intake.actions.checking import request_check
from billing.intake.queries.estimates import copy_like_day, equal_schedule, interpolate, read_month
from billing.intake.queries.quantities import describe_stretches, find_excess
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.hourly import write_patches
from customers.actions.reasons import clean_reason
from customers.errors import Refused
from customers.models import Provider, Quality, Series, Source
from customers.platform.activity import log
from customers.queries.hourly import Patch
from customers.values.months import Month, MonthHours, stretches
from customers.values.units import Bools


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
    values: Sequence[int] = ()  # typed: one for all the hours, or one for each
    like_date: date | None = None
    only_missing: bool = False


def edit_hours(
    actor: Actor, series: Series, month: Month, edit: Edit, *, reason: str, seen_version: int | None = None
) -> Source:
    """Type or estimate hours. With `seen_version`, it is refused if the series has moved on from that number."""
    actor.require(Right.EDIT)
    reason, hours = clean_reason(reason, if_blank="Give a reason."), actor.provider.hours(month)
    if not 0 <= edit.hours.start < edit.hours.stop <= hours.count:
        raise Refused(f"Choose hours of {month.label}, with the last not before the first.", field="last")
    is_actual = edit.method == Method.TYPED_ACTUAL
    name = f"Like day {edit.like_date}" if edit.method == Method.LIKE_DAY else Method(edit.method).label
    kind = Source.Kind.EDIT if is_actual else Source.Kind.ESTIMATE
    source = Source(kind=kind, name=name, reason=reason, created_by=actor.user)
    with provider_lock(actor.provider):
        if seen_version not in (None, series.versions.filter(month=month).count()):
            raise Refused("This series has changed since you opened it. Look at its values now, then save again.")
        old = read_month(actor.provider, series, month)
        chosen = hours.mask(edit.hours) & ~(old.known & edit.only_missing)
        if not chosen.any():
            raise Refused("None of these hours is missing.", field="only_missing")
        value = np.zeros(hours.count, dtype=np.int64)
        value[chosen] = [
            max(-(2**62), min(one, 2**62)) for one in _work_out(actor.provider, series, hours, edit, chosen)
        ]
        if excess := find_excess(value, chosen, hours, is_price=series.kind == Series.Kind.PRICE):
            raise Refused(excess, field="values" if edit.values else "method")
        patch = Patch(series.pk, value, chosen, Quality.ACTUAL if is_actual else Quality.ESTIMATED)
        if not write_patches(source, month, [patch]):
            raise Refused("These hours already have those values.")
        when, positions = describe_stretches(hours, list(stretches(chosen))), np.flatnonzero(chosen).tolist()
        known = old.known
        log(
            actor,
            f"series.{kind}",
            f"{'Edited' if is_actual else 'Estimated'} {series}, {when}: {name.lower()}",
            subject=source,
            reason=reason,
            before={hours.label(hour): int(old.value[hour]) if known[hour] else None for hour in positions},
            after={hours.label(hour): int(value[hour]) for hour in positions},
        )
        request_check(actor.provider, month)
    return source


def _work_out(provider: Provider, series: Series, hours: MonthHours, edit: Edit, chosen: Bools) -> Sequence[int]:
    if edit.method == Method.INTERPOLATION:
        return interpolate(provider, series, hours, chosen)
    if edit.method == Method.SCHEDULE:
        return equal_schedule(series, hours, chosen)
    if edit.method == Method.LIKE_DAY:
        if edit.like_date is None:
            raise Refused("Choose the day to copy.", field="like_date")
        return copy_like_day(provider, series, hours, chosen, edit.like_date)
    count = int(chosen.sum())
    if len(edit.values) not in (1, count):
        each = f", or one for each of the {count} hours" if count > 1 else ""
        raise Refused(f"Give one value{each}. There are {len(edit.values)}.", field="values")
    return list(edit.values) * (count // len(edit.values))
