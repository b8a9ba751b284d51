"""How far the books are closed."""

from datetime import date

from billing.periods.models import ClosedMonth
from customers.values.dates import show_day
from customers.values.months import DAY, Month


def closed_through() -> Month | None:
    return ClosedMonth.standing().values_list("month", flat=True).last()


def posts_later(*days: date) -> str | None:
    """What to tell someone whose entries have these dates, if the books are closed on any."""
    if (month := closed_through()) is None or not (count := sum(day <= month.last_date for day in days)):
        return None
    if count == 1:
        kept = f"The entry of {show_day(min(days))} keeps its date for balances and interest, and posts"
    else:
        kept = f"{count:,} entries dated by then keep their dates for balances and interest, and post"
    return f"The books are closed through {month.label}. {kept} to the journal on {show_day(month.last_date + DAY)}."
