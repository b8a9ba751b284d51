"""The one table of line kinds. Labels, subtotals, a document's layout and journal accounts follow from it."""

from typing import Literal, NamedTuple, Self, get_args

from django.db import models

# A draft's columns. Stored digests cover these four, so a new kind of line joins one of them.
Subtotal = Literal["hourly", "accounts", "credits", "adjustments"]
SUBTOTALS: tuple[Subtotal, ...] = get_args(Subtotal)


class Treatment(NamedTuple):
    account: str  # its purpose in the journal's account codes
    subtotal: Subtotal | None = None  # None if no run makes such a line
    of_the_month: bool = True  # such lines, on all documents together, add up to their month's issued run
    by_hour: bool = False  # the hourly detail has its hours, and not one row for the line
    summary: str = ""  # its row in a document's summary, if that is not its label
    group: str = ""  # the heading of its lines that belong to no resource


class LineKind(models.TextChoices):
    """In the order in which a document lists them."""

    treatment: Treatment

    ENERGY = "energy", Treatment("energy", "hourly", by_hour=True), "Hourly imbalance"
    WAIVER = "waiver", Treatment("penalty", "hourly", by_hour=True, summary="Penalties waived"), "Offset waiver"
    ACCOUNT = "account", Treatment("cash_out", "accounts", summary="Energy accounts cashed out"), "Account cash-out"
    POOL = (
        "pool",
        Treatment("pool", "credits", by_hour=True, summary="Penalty pool credits", group="Penalty pool"),
        "Penalty pool credit",
    )
    HOST = (
        "host",
        Treatment("adjustment", "adjustments", by_hour=True, summary="Host charges", group="Host charges"),
        "Host charge",
    )
    ADJUSTMENT = (
        "adjustment",
        Treatment("adjustment", "adjustments", summary="Adjustments", group="Adjustments"),
        "Adjustment",
    )
    ELSEWHERE = (
        "elsewhere",
        Treatment("elsewhere", group="Earlier billing"),
        "Difference from the amount billed elsewhere",
    )
    LATE_INTEREST = "late_interest", Treatment("late_interest", of_the_month=False), "Late interest"
    INTEREST = "interest", Treatment("interest", of_the_month=False), "Resettlement interest"
    CASH_OUT = "cash_out", Treatment("cash_out", of_the_month=False), "Closing account cash-out"
    ALLOCATION = "allocation", Treatment("pool", of_the_month=False), "Pool allocation"

    def __new__(cls, value: str, treatment: Treatment) -> Self:
        kind = str.__new__(cls, value)
        kind._value_, kind.treatment = value, treatment
        return kind


TREATMENTS: dict[str, Treatment] = {kind.value: kind.treatment for kind in LineKind}
# Those that a run makes.
RunLineKind: type[LineKind] = models.TextChoices(  # type: ignore[call-overload]
    "RunLineKind", {kind.name: (kind.value, kind.label) for kind in LineKind if kind.treatment.subtotal}
)
