"""The completeness check written a second time, plainly: hour by hour, from stored rows and a run's own results."""

import json
from collections import Counter, defaultdict

from billing.intake.models import Acceptance
from billing.settlement.actions.completeness import accept_listed
from billing.settlement.models import Adjustment, IssuedRun, Run
from billing.settlement.queries.completeness import read_month_standing
from customers.models import Activity, SeriesVersion
from customers.queries.revisions import month_revision

WHOLE = 10**6


def assert_complete(run):
    """For a finished month-end run. The hours are those stored when it began, so it holds at any later time too."""
    listed = json.loads(run.completeness.text)
    _assert_hours(run, listed["energy"])
    _assert_adjustments_billed_once(run)
    if run.decisions.filter(approved=True).exists() and run.completeness.revision == month_revision(run.month):
        accepted = set(Acceptance.objects.values_list("fingerprint", flat=True))
        for entry in listed["energy"]:
            needs_answer = entry["gross_kwh"] and entry["reason"] != "shared"
            assert not needs_answer or entry["fingerprint"] in accepted, f"Approved with no answer: {entry}"


def assert_instalments_complete(run):
    """Call it before adjustments or issues change: every instalment up to the run's month is billed or listed."""
    listed = {(one["adjustment_id"], one["month"]) for one in json.loads(run.completeness.text)["instalments"]}
    issued = set(IssuedRun.objects.values_list("month", flat=True))
    go_live = run.provider.go_live_month
    metered = SeriesVersion.objects.filter(series__kind="meter").values_list("month", flat=True)
    begun = {*metered, *Run.objects.filter(kind="month_end").values_list("month", flat=True)}
    next_month = max([*(month.plus(1) for month in issued), go_live or ""]) or min(begun)
    billable = issued | {month for month in begun if go_live and month >= go_live}
    billed = {one.id: one.amount_cents for one in run.manifest.adjustments}
    for adjustment in Adjustment.objects.all():
        for month in map(adjustment.month.plus, range(adjustment.instalments)):
            cents, carried = adjustment.cents_in(month), adjustment.stand_ins.filter(stands_for_month=month).exists()
            if month == run.month:
                assert billed.get(adjustment.pk) == (None if carried else cents)
            elif month < next_month and month not in billable and cents:
                assert carried != ((adjustment.pk, month) in listed), f"{adjustment} in {month}"


def accept_everything(actor, month, reason="Checked, and right as it is"):
    """Accept whatever the month's check has open. Returns how many."""
    rows = read_month_standing(actor.provider, month).rows
    keys = [row.entry.fingerprint for row in rows if row.is_open]
    return accept_listed(actor, month, keys, reason=reason) if keys else 0


def _versions(run):
    return SeriesVersion.objects.filter(month=run.month).exclude(series__kind="price").select_related("source")


def _began_at(run):
    """The log entry's time, which no test's `now=` sets."""
    return Activity.objects.get(action="run.start", subject_id=str(run.pk)).occurred_at


def _count_billed(run):
    """By series and hour, the multiplier of each time that a settled service took it."""
    resources = {
        (customer.id, resource.id): resource
        for chunk in run.chunks.all()
        for customer in chunk.manifest.customers
        for resource in customer.resources
    }
    taken = defaultdict(lambda: defaultdict(list))
    for customer_id, resource_id, start, stop in run.services.values_list("customer", "resource", "start", "stop"):
        resource = resources[customer_id, resource_id]
        for feed in (*resource.tags, *resource.meters):
            for hour in range(max(start, feed.start), min(stop, feed.stop)):
                taken[feed.series_id][hour].append(feed.multiplier_ppm)
    return taken


def _assert_hours(run, entries):
    taken = _count_billed(run)
    stored = {
        one.series_id: one for one in _versions(run).filter(source__created_at__lte=_began_at(run)).order_by("pk")
    }
    assert {entry["series_id"] for entry in entries} <= stored.keys()
    for series_id, version in stored.items():
        values, qualities = version.hours["value"].tolist(), version.hours["quality"].tolist()
        times_listed = Counter()
        for entry in (entry for entry in entries if entry["series_id"] == series_id):
            hours = [hour for start, stop in entry["hours"] for hour in range(start, stop)]
            times_listed.update(hours)
            assert entry["kwh"] == sum(values[hour] for hour in hours)
            assert entry["gross_kwh"] == sum(abs(values[hour]) for hour in hours)
            shares = sorted(part["multiplier_ppm"] for part in entry["parts"] if part["billed"])
            assert all(qualities[hour] and sorted(taken[series_id][hour]) == shares for hour in hours), entry
            sides = {sum(ppm for ppm in shares if ppm > 0), -sum(ppm for ppm in shares if ppm < 0)}
            assert entry["reason"] != "shared" or (len(shares) > 1 and sides <= {0, WHOLE}), entry
        for hour in (hour for hour, quality in enumerate(qualities) if quality):
            billed = len(taken[series_id][hour])
            allowed = (0, 1) if billed == 1 else (1,)
            assert times_listed[hour] in allowed, f"{version}, hour {hour}: billed {billed} times, and not listed once"


def _assert_adjustments_billed_once(run):
    billed = Counter()
    for item, cents in run.lines.filter(kind="adjustment").values_list("item", "amount_cents"):
        billed[int(item.split(":")[1])] += cents
    assert dict(billed) == {one.id: one.amount_cents for one in run.manifest.adjustments}
