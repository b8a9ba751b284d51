"""What a stored statement gave, and what each of its codes would come to without it."""

import hashlib
from collections import defaultdict
from typing import NamedTuple

from billing.intake.models import HostPart, HostStatement
from billing.intake.queries.host.arriving import name_days, to_cents
from billing.intake.queries.host.stored import lay_over, standing_parts
from customers.values.months import Month


class PartEffect(NamedTuple):
    month: Month
    code: str
    days: str
    given_cents: int
    counts: bool  # on some day, since no later statement has replaced it
    now_cents: int
    without_cents: int


def list_effects(statement: HostStatement) -> list[PartEffect]:
    own, effects = list(statement.parts.order_by("month", "code")), []
    standing: dict[tuple[Month, str], list[HostPart]] = defaultdict(list)
    for part in standing_parts().filter(month__in={part.month for part in own}, code__in={part.code for part in own}):
        standing[part.month, part.code].append(part)
    for part in own:
        hours, parts = statement.provider.hours(part.month), standing[part.month, part.code]
        later_days = {day for other in parts if other.pk > part.pk for day in other.days}
        sides = [part], parts, [other for other in parts if other != part]
        given, now, without = (to_cents(lay_over(side, hours).total_units) for side in sides)
        counts = part in parts and not later_days.issuperset(part.days)
        effects.append(PartEffect(part.month, part.code, name_days(part.days, part.month), given, counts, now, without))
    return effects


def fingerprint_effects(effects: list[PartEffect]) -> str:
    return hashlib.sha256(repr(effects).encode()).hexdigest()
