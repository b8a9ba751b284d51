"""What stops a month from settling, and what a run warns of."""

from typing import Literal

from pydantic import BaseModel

from customers.errors import Refused

ProblemKind = Literal[
    "missing_schedule",
    "missing_meter",
    "missing_price",
    "out_of_bounds",
    "agreement",
    "event",
    "tariff",
    "adjustment",
    "no_agreements",
    "dynamic_scheduling",
    "rewarded",
    "opening",
    "early_reading",
    "missing_market",
    "host_rule",
    "host_resource",
    "idle_market",
    "clock",
]


class Problem(BaseModel):
    kind: ProblemKind
    subject: str  # a resource, index or tariff code
    message: str
    hours: list[tuple[int, int]] = []  # half-open positions
    # Where to put it right.
    resource_id: int | None = None
    series_id: int | None = None
    agreement_id: int | None = None
    event_id: int | None = None
    tariff_id: int | None = None
    adjustment_id: int | None = None
    needs_tags: bool = False

    def __str__(self) -> str:
        return f"{self.subject}: {self.message}"


class CannotSettle(Refused):
    def __init__(self, month_label: str, problems: list[Problem]) -> None:
        super().__init__("\n".join([f"{month_label} cannot be settled:", *(f"- {problem}" for problem in problems)]))
        self.problems = problems
