"""What a check found. It is stored as JSON, so a new key needs a default."""

from collections import Counter
from collections.abc import Iterator
from typing import Self

from pydantic import BaseModel

from customers.values.months import MonthHours, month_hours
from customers.values.units import show_money
from customers.values.wording import count_of, join_words, list_names

CAUSE_LABELS = {"arithmetic": "Arithmetic", "schedule": "Schedule", "meter": "Meter", "price": "Price"}
MOST_LEADS = 2


class Figures(BaseModel):
    """Of one hour or many. The causes, with what the tolerance hides, add up to billed less recomputed."""

    billed_cents: int = 0
    recomputed_cents: int = 0
    cause_cents: dict[str, int] = dict.fromkeys(CAUSE_LABELS, 0)
    hidden_cents: int = 0
    hour_count: int = 0
    differing_count: int = 0
    hidden_count: int = 0

    @property
    def difference_cents(self) -> int:
        return self.billed_cents - self.recomputed_cents

    @property
    def causes(self) -> list[tuple[str, int]]:
        return [(cause, self.cause_cents[cause]) for cause in CAUSE_LABELS]

    def plus(self, other: "Figures") -> Self:
        sums = {
            name: getattr(self, name) + getattr(other, name) for name in Figures.model_fields if name != "cause_cents"
        }
        causes = {cause: cents + other.cause_cents[cause] for cause, cents in self.causes}
        return self.model_copy(update={**sums, "cause_cents": causes})


class Party(Figures):
    """A customer, or one of its resources."""

    code: str
    name: str = ""
    id: int = 0  # of a stored customer


class Step(BaseModel):
    """A line of an hour's working."""

    label: str
    working: str
    cents: int | None = None
    clause: str = ""


class Compared(BaseModel):
    label: str
    stated: str  # blank if the statement has none
    own: str
    differs: bool


class WorkedHour(Figures):
    customer: str
    resource: str
    resource_id: int = 0  # of a stored resource
    position: int
    label: str
    clock: str
    is_served: bool
    inputs: list[Compared]
    lead: str  # what in another hour moved this one
    reasons: list[str]
    steps: list[Step]


class Explanation(BaseModel):
    conditions: list[str]
    on_stated_inputs: bool
    resources: list[str] = []
    hour_count: int = 0
    wrong_before: int = 0
    wrong_after: int = 0
    cost_cents: int = 0  # billed beyond the tariff as it is read here


class Unchecked(BaseModel):
    resource: str
    reason: str
    spans: list[tuple[int, int]]
    hour_count: int
    billed_cents: int


class Findings(BaseModel):
    title: str
    file_name: str
    month: str
    timezone: str
    is_on_own_figures: bool
    tolerance_cents: int
    total: Figures = Figures()
    cause_counts: dict[str, int] = dict.fromkeys(CAUSE_LABELS, 0)
    resource_count: int = 0
    customers: list[Party] = []
    # By cause, each day's overbilled cents and its underbilled ones.
    daily_cents: dict[str, list[tuple[int, int]]] = {}
    explanations: list[Explanation] = []
    is_all_explained: bool = False
    costliest: list[WorkedHour] = []
    unchecked: list[Unchecked] = []
    assumptions: list[str] = []
    warnings: list[str] = []
    notes: list[str] = []

    @property
    def hours(self) -> MonthHours:
        return month_hours(self.month, self.timezone)

    @property
    def unchecked_count(self) -> int:
        return sum(each.hour_count for each in self.unchecked)

    @property
    def causes(self) -> list[tuple[str, str, int, int]]:
        """Each that the check can find, with its label, cents and hours."""
        possible = self.total.causes[:1] if self.is_on_own_figures else self.total.causes
        return [(cause, CAUSE_LABELS[cause], cents, self.cause_counts[cause]) for cause, cents in possible]

    @property
    def verdict(self) -> str:
        total = self.total
        hours = count_of(total.hour_count, "hour") + (" that can be checked" if self.unchecked else "")
        if not total.differing_count:
            within = f", to within {show_money(self.tolerance_cents)} an hour" if total.hidden_count else ""
            return f"The statement agrees in {'all ' if total.hour_count > 1 else 'the '}{hours}{within}."
        cents = total.difference_cents
        net = (
            f"bills {show_money(abs(cents))} too {'much' if cents > 0 else 'little'}"
            if cents
            else "has the right total"
        )
        return f"The statement {net}. It differs in {total.differing_count:,} of {hours}."

    @property
    def leads(self) -> list[str]:
        """What moved many of the costliest hours at once."""
        counts = Counter((hour.resource, hour.lead) for hour in self.costliest if hour.lead)
        named = [
            f"{code}: {lead}" if self.resource_count > 1 else lead
            for (code, lead), count in counts.items()
            if count > 1
        ]
        return named[:MOST_LEADS]

    def explain(self, payer: str = "you") -> Iterator[str]:
        """A sentence for each explanation, the costliest first."""
        is_whole = self.is_all_explained and len(self.explanations) == 1
        for each in self.explanations:
            names = list_names(each.resources, 3)
            count = self.total.hour_count if is_whole else each.hour_count
            opening = [] if is_whole else [f"for {names},"]
            opening += ["on the statement's own inputs,"] * each.on_stated_inputs
            matched = f"all {count_of(count, 'hour')}"
            if each.wrong_after:
                matched = f"{count - each.wrong_after:,} of {count:,} hours, rather than {count - each.wrong_before:,},"
            scope = f" (for {names})" if is_whole and len(each.resources) < self.resource_count else ""
            cost = f"{'costs' if each.cost_cents >= 0 else 'saves'} {payer} {show_money(abs(each.cost_cents))}"
            cost = cost if each.cost_cents else "leaves the total as it is"
            said = " ".join(
                [*opening, f"it matches in {matched} if {join_words(each.conditions, 'and')}{scope}, which {cost}."]
            )
            yield said[0].upper() + said[1:]
