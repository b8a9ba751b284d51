"""The hours of a run that rest on estimates."""

from dataclasses import dataclass

import numpy as np
from django.db.models import QuerySet

from billing.settlement.models import Run, ServiceResult
from billing.settlement.queries.changes.change import name_hours
from tariffs.engine.results import Flag

NOUNS = {Flag.ACTUAL_ESTIMATED: "Meter", Flag.SCHEDULE_ESTIMATED: "Schedule", Flag.PRICE_ESTIMATED: "Price"}


@dataclass(frozen=True)
class Estimated:
    result: ServiceResult
    stretches: list[tuple[str, str, int]]  # what was estimated, its hours, and the first one's position
    amount_cents: int
    penalty_cents: int


def estimated_services(run: Run) -> QuerySet[ServiceResult]:
    estimated = run.services.filter(estimated_hours__gt=0).select_related("customer", "resource")
    return estimated.order_by("-estimated_hours", "resource__code", "start")


def describe_estimates(run: Run, result: ServiceResult) -> Estimated:
    settled = result.settled
    masks = {noun: settled.flagged(flag) for flag, noun in NOUNS.items()}
    estimated = settled.flagged(Flag.ESTIMATED)
    return Estimated(
        result,
        [(noun, name_hours(mask, run.hours), int(np.argmax(mask))) for noun, mask in masks.items() if mask.any()],
        int(settled.amount_cents[estimated].sum()),
        int(settled.penalty_cents[estimated].sum()),
    )
