"""What has happened at each demo provider, and what is left for a visitor to do."""

from django.conf import settings

from billing.demo.disputes import add_disputes, add_return_request
from billing.demo.happenings import add_adjustments
from billing.demo.host import add_rules, load_statement, restate_offsets
from billing.demo.leftovers import add_storm, end_agreement
from billing.demo.office.corrections import bring_in_receivable, move_in, order_refund
from billing.demo.office.records import leave_file_waiting
from billing.demo.series.hourly_data import Values, import_month, import_values, write_file
from billing.demo.series.intervals import import_intervals
from billing.demo.statements import check_old_statement, publish_and_query
from billing.demo.story import Story
from billing.intake.actions.editing import Edit, Method, edit_hours
from billing.invoices.actions.feeding import confirm_loaded, make_batch
from billing.settlement.actions.runs import start_month_to_date, start_what_if
from billing.settlement.actions.streaks import confirm_streaks, waive_streaks
from billing.settlement.queries.deviations.streaks import read_streaks
from billing.settlement.queries.following import wait_for
from billing.settlement.queries.freezing import WhatIf
from customers.models import Series
from customers.values.months import DAY, Month

LATE_METER_FILE = "late-meter-readings.csv"


def tell_cascade(story: Story) -> None:
    """A month moved in, two issued, the first resettled after a meter correction, and the third preliminary.

    The billing system has taken the fed customer's two months, and its difference waits.
    """
    first, second, third = story.months
    move_in(story, first.plus(-1))
    add_adjustments(story.analyst, second)

    misread = story.values(first)
    meter = misread["meter"]["ALDER-MILL"]
    too_high = range(10 * 24 + 8, 10 * 24 + 14)
    true_kwh = {position: meter[position] for position in too_high}
    meter |= {position: kwh * 13 // 10 for position, kwh in true_kwh.items()}
    freezers = misread["meter"]["HEMLOCK-PLANT"]
    dropped_kwh = {position: freezers[position] for position in range(22 * 24 + 9, 22 * 24 + 13)}
    freezers |= {position: kwh // 2 for position, kwh in dropped_kwh.items()}
    story.load(first, misread)
    story.close(first)

    patchy, outage = story.values(second), range(15 * 24 + 2, 15 * 24 + 5)
    for position in outage:
        del patchy["meter"]["ALDER-MILL"][position]
    add_storm(story, patchy)
    story.load(second, patchy)
    series = Series.objects.get(kind="meter", name="ALDER-MILL")
    edit_hours(
        story.analyst, series, second, Edit(outage, Method.INTERPOLATION), reason="The meter lost its connection"
    )
    story.close(second)
    batch = make_batch(story.analyst, now=story.after(second, 6))
    confirm_loaded(story.analyst, batch, now=story.after(second, 7))

    import_values(story.analyst, first, "meter", {"ALDER-MILL": true_kwh}, "alder-mill-corrected.csv", "Meter test")
    restored = {"HEMLOCK-PLANT": dropped_kwh}
    import_values(story.analyst, first, "meter", restored, "hemlock-corrected.csv", "One channel was not read")
    story.close(first, days_after=45)
    add_disputes(story, misread=too_high, estimated=outage)

    story.load(third)
    run = story.settle(third)
    publish_and_query(story, run)
    story.hold(run, "BIRCH")
    whole = WhatIf(readings={code: {"banding": "whole"} for code in story.utility.tariffs})
    what_if = start_what_if(story.analyst, third, whole, label="The whole deviation in its highest band")
    check_old_statement(story, run, billed_as=wait_for(what_if, show=False))
    _add_month_to_date(story)


def tell_highland(story: Story) -> None:
    """Three months issued, and an open one with a gap, a spike and a streak."""
    *closed, last = story.months
    for month in closed:
        story.load(month, _with_streak(story, month))
        first, *others = (streak.fingerprint for streak in read_streaks(story.provider, month).open)
        confirm_streaks(story.analyst, month, [first], note="No outage was reported.")
        if others:
            waive_streaks(story.analyst, month, others, reason="A forced outage, reported at the time")
        story.close(month)
    faulty = _with_streak(story, last)
    late = {position: faulty["meter"]["HAZEL-WIND"].pop(position) for position in range(18 * 24 + 6, 18 * 24 + 15)}
    faulty["meter"]["JUNIPER-CITY"][7 * 24 + 3] *= 3
    story.load(last, faulty)
    (settings.HOME / LATE_METER_FILE).write_bytes(write_file(story.hours(last), "meter", {"HAZEL-WIND": late}))
    add_return_request(story)


def tell_mesa(story: Story) -> None:
    """Three months issued, with energy accounts carried through them, and a refund order on all three."""
    end_agreement(story, "LARCH-SOLAR")
    add_adjustments(story.analyst, story.months[1])
    for month in story.months:
        story.load(month)
        story.close(month)
    order_refund(story, "wapa-dsw-gi2")
    leave_file_waiting(story, "OCOTILLO-GAS")


def tell_basin(story: Story) -> None:
    """Two months issued, the first resettled on a restated statement, and the third with a code that has no rule."""
    first, second, third = story.months
    add_rules(story)
    bring_in_receivable(story, "ROWAN")
    for month in story.months:
        values = story.values(month)
        import_intervals(story.analyst, story.utility, story.hours(month), values)
        story.load(month, values)
        load_statement(story, month, with_uplift=month == third)
        if month == second:
            restate_offsets(story, first)
            story.close(first, days_after=33)
        if month != third:
            story.close(month, holding="TAMARACK" if month == second else "")


def _with_streak(story: Story, month: Month) -> dict[str, Values]:
    values = story.values(month)
    scheduled, meter = (values[kind]["KATSURA-HYDRO"] for kind in ("schedule", "meter"))
    meter |= {
        position: scheduled[position] - 15_000 - position % 5 * 900 for position in range(3 * 24 + 13, 3 * 24 + 21)
    }
    return values


def _add_month_to_date(story: Story) -> None:
    month = story.months[-1].plus(1)
    today = min(story.today, month.last_date + DAY)
    if today <= month.first_date:
        return
    so_far = story.hours(month).of_dates(None, today - DAY)
    values = {
        kind: {name: {position: own[position] for position in so_far} for name, own in by_name.items()}
        for kind, by_name in story.values(month).items()
    }
    import_month(story.analyst, story.utility, month, values)
    wait_for(start_month_to_date(story.analyst, month, today=today), show=False)
