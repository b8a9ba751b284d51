"""Lines summed by what they are for, so that two sets of them can be compared."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

from billing.audit.queries.verifying.survey import Survey, differences
from customers.values.units import show_money, show_mwh

FIGURE_COLUMNS = ("amount_cents", "kwh", "penalty_cents")


class Place(NamedTuple):
    customer_id: int
    resource_id: int | None
    tariff_id: int | None
    kind: str
    item: str = ""
    direction: str = ""
    month: str | None = None


class LineSums:
    def __init__(self) -> None:
        self.sums: Counter[tuple[Place, str]] = Counter()

    def add(self, place: Place, amount_cents: int, kwh: int | None = 0, penalty_cents: int = 0, sign: int = 1) -> None:
        self.sums[place, "amount"] += sign * amount_cents
        self.sums[place, "energy"] += sign * (kwh or 0)
        self.sums[place, "penalty"] += sign * penalty_cents

    def leave_out(self, month: str, items: Collection[str]) -> None:
        self.sums = Counter(
            {key: value for key, value in self.sums.items() if key[0].month != month or key[0].item not in items}
        )

    def negated(self) -> "LineSums":
        opposite = LineSums()
        opposite.sums.subtract(self.sums)
        return opposite

    def compare(self, expected: "LineSums", survey: Survey, *, source: str) -> Iterator[str]:
        for (place, figure), found, wanted in differences(self.sums, expected.sums):
            line = " ".join(filter(None, [place.month, place.item or place.kind, place.direction]))
            owner = survey.name(place.customer_id, place.resource_id)
            shown = [f"{show_mwh(value)} MWh" if figure == "energy" else show_money(value) for value in (found, wanted)]
            yield f"the {figure} of the {line} line for {owner} is {shown[0]}, but {shown[1]} in {source}."
