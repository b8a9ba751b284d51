"""Interest by the method of 18 CFR 35.19a: a rate for each calendar quarter, compounded at each quarter's end."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

from customers.errors import Refused
from customers.values.units import LIMIT_PERCENT_PLACES, divide_rounding, from_units, show_money

CLAUSE = "18 CFR 35.19a"
DAYS_IN_YEAR = 365  # in a leap year too
DAY = timedelta(days=1)


def quarter_of(day: date) -> str:
    """Such as `2025-Q3`."""
    return f"{day.year}-Q{(day.month + 2) // 3}"


def quarter_end(day: date) -> date:
    years, month = divmod((day.month + 2) // 3 * 3, 12)
    return date(day.year + years, month + 1, 1) - DAY


def show_rate(rate_ppm: int) -> str:
    whole, fraction = f"{from_units(rate_ppm, LIMIT_PERCENT_PLACES):f}".split(".")
    return f"{whole}.{fraction.rstrip('0').ljust(2, '0')}%"


class MissingRate(Refused):
    def __init__(self, quarter: str) -> None:
        super().__init__(f"There is no interest rate for {quarter}. Enter it under Interest rates.")
        self.quarter = quarter


@dataclass(frozen=True)
class Stretch:
    """Days of one balance and one rate, both ends counted. What was paid in them follows their interest."""

    first_date: date
    last_date: date
    balance_cents: int
    rate_ppm: int
    paid_interest_cents: int = 0
    paid_balance_cents: int = 0
    compounded_cents: int = 0  # unpaid interest that joined the balance at the quarter's end

    @property
    def days(self) -> int:
        return (self.last_date - self.first_date).days + 1

    @property
    def interest_cents(self) -> int:
        return divide_rounding(self.balance_cents * self.rate_ppm * self.days, DAYS_IN_YEAR * 10**6)

    @property
    def rate(self) -> str:
        return show_rate(self.rate_ppm)

    @property
    def then(self) -> str:
        """Why the next stretch has another balance."""
        steps = []
        if (paid := self.paid_interest_cents + max(self.paid_balance_cents, 0)) > 0:
            steps.append(f"{show_money(paid)} paid, {show_money(self.paid_interest_cents)} of it to interest.")
        if self.paid_balance_cents < 0:
            steps.append(f"{show_money(-self.paid_balance_cents)} is open again.")
        if self.compounded_cents:
            steps.append(f"{show_money(self.compounded_cents)} of interest joins the balance at the quarter's end.")
        return " ".join(steps)

    @property
    def description(self) -> str:
        """The working, as a line of a document."""
        working = f"{show_money(self.balance_cents)} × {self.rate} × {self.days} / {DAYS_IN_YEAR} days"
        return f"{self.first_date} to {self.last_date}: {working}. {self.then}".strip()


def accrue_interest(
    principal_cents: int,
    *,
    due_date: date,
    through_date: date,
    rates: Mapping[str, int],
    payments: Iterable[tuple[date, int]] = (),
) -> list[Stretch]:
    """Interest from the day after `due_date` through `through_date`: the sum of the stretches' `interest_cents`.

    `rates` is `InterestRate.by_quarter()`. A payment goes to interest first, and a negative one adds to the balance.
    A negative principal, which is a refund, earns negative interest, and takes no payments.
    """
    paid: Counter[date] = Counter()
    for day, cents in payments:
        paid[max(day, due_date)] += cents
    if principal_cents < 0 and paid:
        raise ValueError("Payments count only against a positive principal.")
    balance = principal_cents - min(paid.pop(due_date, 0), max(principal_cents, 0))
    stretches, unpaid_interest, first = [], 0, due_date + DAY
    while balance and first <= through_date:
        if (rate := rates.get(quarter_of(first))) is None:
            raise MissingRate(quarter_of(first))
        end = min(quarter_end(first), through_date)
        to_interest = to_balance = 0
        # A payment that interest swallows leaves the balance as it was, so the stretch goes on.
        for last in sorted({end, *(day for day in paid if first <= day <= end)}):
            owed = unpaid_interest + Stretch(first, last, balance, rate).interest_cents
            if paid[last] < 0:
                to_balance = paid[last]
            elif paid[last]:
                share = min(paid[last], owed - to_interest)
                to_interest, to_balance = to_interest + share, min(paid[last] - share, balance)
            if to_balance:
                break
        unpaid_interest = owed - to_interest
        if last == through_date:
            stretches.append(Stretch(first, last, balance, rate))
            break
        compounded = unpaid_interest if last == quarter_end(last) else 0
        stretches.append(Stretch(first, last, balance, rate, to_interest, to_balance, compounded))
        balance, unpaid_interest, first = balance - to_balance + compounded, unpaid_interest - compounded, last + DAY
    return stretches
