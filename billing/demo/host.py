"""What the market operator bills the demo's provider."""

import io
from collections.abc import Iterator

from billing.demo.series.shapes import make_prices
from billing.demo.story import Story
from billing.intake.actions.host.unattended import import_statement
from billing.intake.reading import ReadOptions
from billing.intake.reading.host import AMOUNT_PLACES
from billing.settlement.models import HostRule
from customers.actions.records import save_record
from customers.platform.sheets.csv_files import stream_csv
from customers.values.months import Month, MonthHours
from customers.values.units import from_units

OFFSET, RAMP, TRANSACTIONS, FEE, UPLIFT = "64770", "7077", "4564", "4575", "66780"
RULES = {
    OFFSET: ("Real-time imbalance energy offset", HostRule.Rule.LOAD),
    RAMP: ("Flexible ramping", HostRule.Rule.IMBALANCE),
    TRANSACTIONS: ("Market transaction charge", HostRule.Rule.DIRECT),
    FEE: ("Scheduling coordinator fee", HostRule.Rule.RETAIN),
}
DOLLAR = 10**AMOUNT_PLACES
# A code, its hours, its amount and its resource.
Charge = tuple[str, range, int, str]


def add_rules(story: Story) -> None:
    for code, (name, rule) in RULES.items():
        save_record(story.analyst, HostRule(code=code, name=name, rule=rule, start_month=story.months[0]))


def load_statement(story: Story, month: Month, *, with_uplift: bool = False) -> None:
    hours = story.hours(month)
    charges = [*_offsets(hours), (FEE, range(hours.count), 1_500 * DOLLAR, "")]
    plants = [plant for company in story.utility.companies for plant in company.plants]
    for day in _days(hours):
        charges.append((RAMP, day, 90 * DOLLAR + day.start * 7_919 % (60 * DOLLAR), ""))
        charges += [(TRANSACTIONS, day, plant.capacity_mw * len(day) * 431, plant.code) for plant in plants]
        charges += [(UPLIFT, day, 35 * DOLLAR, "")] * with_uplift
    _load(story, hours, charges, f"market-statement-{month}.csv", "Initial statement")


def restate_offsets(story: Story, month: Month) -> None:
    """A week of one code, each hour $12.50 dearer."""
    hours = story.hours(month)
    week = _days(hours)[7:14]
    dearer = [
        (code, span, units + 25 * DOLLAR // 2, "")
        for code, span, units, _ in _offsets(hours)
        if week[0].start <= span.start < week[-1].stop
    ]
    _load(story, hours, dearer, f"market-restatement-{month}.csv", "Recalculated on final meter data")


def _offsets(hours: MonthHours) -> Iterator[Charge]:
    for position, price in enumerate(make_prices("offset", hours).tolist()):
        yield OFFSET, range(position, position + 1), price * 7 // 9 - 22 * DOLLAR, ""


def _days(hours: MonthHours) -> list[range]:
    dates = (hours.month.first_date.replace(day=day + 1) for day in range(hours.month.last_date.day))
    return [hours.of_dates(day, day) for day in dates]


def _load(story: Story, hours: MonthHours, charges: list[Charge], name: str, reason: str) -> None:
    rows = (
        (code, hours.stamp(span.start), hours.stamp(span.stop), from_units(units, AMOUNT_PLACES), resource)
        for code, span, units, resource in charges
    )
    content = b"".join(stream_csv(("Charge code", "Start", "End", "Amount", "Resource"), rows))
    import_statement(story.analyst, io.BytesIO(content), name, ReadOptions(story.provider.timezone), reason=reason)
