"""Which months the demo holds."""

from datetime import date

from customers.values.months import Month

CLOCK_CHANGE_MONTHS = (3, 11)


def choose_months(today: date) -> list[Month]:
    """The latest three complete months of which one has a clock change."""
    last = Month.of(today).plus(-1)
    while not any(last.plus(-back).first_date.month in CLOCK_CHANGE_MONTHS for back in range(3)):
        last = last.plus(-1)
    return last.plus(-2).through(last)
