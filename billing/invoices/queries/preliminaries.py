"""What customers were shown of a month before its issue, and how a run differs from that."""

from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import date

from billing.invoices.models import Preliminary
from billing.settlement.models import IssuedRun, Run
from billing.settlement.queries.changes.reasons import why_resettled
from customers.values.dates import show_day, show_long_day
from customers.values.units import show_money

# Higher apps' sentences about the queries that bear on a month's first run.
QUERY_SOURCES: list[Callable[[Run], Iterable[str]]] = []


def first_publication(preliminary: Preliminary) -> Preliminary:
    """That of the same figures, whose date their customers know them by."""
    return Preliminary.objects.filter(run=preliminary.run_id).first() or preliminary


def takes_queries(preliminary: Preliminary, today: date) -> bool:
    """Of a month's standing one."""
    return today <= preliminary.last_query_date and not IssuedRun.objects.filter(month=preliminary.month).exists()


def tell_changes(run: Run, customer_ids: Collection[int]) -> dict[int, str]:
    """For each of these customers that was shown a preliminary statement, what has changed since its last one."""
    told: dict[int, str] = {}
    published = list(Preliminary.objects.filter(month=run.month).select_related("run__provider").reverse())
    totals = dict(run.drafts.values_list("customer", "total_cents")) if published else {}
    for preliminary in published:
        shown = preliminary.run.drafts.values_list("customer", "total_cents")
        if not (was := {pk: cents for pk, cents in shown if pk in customer_ids and pk not in told}):
            continue
        day = show_long_day(run.provider.local_date(first_publication(preliminary).published_at))
        # Two can be of one day.
        which = "revised preliminary" if preliminary.run_id != published[-1].run_id else "preliminary"
        since = f"the {which} statement of {day}"
        reasons = why_resettled(run, since=preliminary.run, customer_ids=was)
        for pk, cents in was.items():
            now, reason = totals.get(pk, 0), reasons.get(pk)
            moved = f"has gone from {show_money(cents)} to {show_money(now)}" if now != cents else "is the same"
            told[pk] = f"Since {since}, the month's total {moved}." + (f" What changed: {reason}." if reason else "")
            if now == cents and not reason:
                told[pk] = f"Nothing has changed since {since}."
    return told


def warn_before_issue(run: Run, today: date) -> Iterator[str]:
    """What whoever approves or issues a month's first run must know of its preliminary statements."""
    if run.supersedes_id or (preliminary := Preliminary.standing(run.month)) is None:
        return
    if takes_queries(preliminary, today):
        last = show_day(preliminary.last_query_date)
        yield f"Customers were given until {last} to query their preliminary statements. Issuing ends that time."
    for source in QUERY_SOURCES:
        yield from source(run)
