"""Closed months, against their digests, the log and the records that they post."""

from collections import Counter, defaultdict
from itertools import pairwise

from django.db.models import Count, Sum

from billing.audit.queries.books.closing import digest_month
from billing.audit.queries.books.entries import ACCRUAL, DOCUMENT, REVERSAL, SOURCES, JournalEntry, read_stored
from billing.audit.queries.books.journal import reverse_accrual
from billing.audit.queries.verifying.survey import Survey, differences
from billing.invoices.models import InvoiceLine
from billing.invoices.queries.reckonings import run_totals
from billing.periods.models import ClosedEntry, ClosedMonth
from billing.settlement.models import IssuedRun, Run
from customers.access.tenancy import provider_lock
from customers.models import Activity
from customers.values.units import show_money


def check_books(survey: Survey) -> None:
    # Read together, so that a closing or reopening meanwhile is in both or in neither.
    with provider_lock(survey.provider):
        months = list(ClosedMonth.objects.select_related("reopening"))
        logged = list(Activity.objects.filter(action__in=("books.close", "books.reopen")))
    _check_log(survey, months, logged)
    standing = [own for own in months if not hasattr(own, "reopening")]
    for earlier, later in pairwise(standing):
        if earlier.month.plus(1) != later.month:
            survey.fault(f"The closed books go from {earlier.month.label} to {later.month.label}.")

    accruals: list[JournalEntry] = []
    posted: dict[int, int] = {}  # the customer of each document so far
    for done, closed in enumerate(months, 1):
        with survey.reading(closed):
            entries = read_stored(closed.entries.all())
            if digest_month(closed.month, entries, closed.accrued) != closed.digest:
                survey.fault(f"{closed} do not match the digest that they were closed with.")
            if closed in standing:
                if [own for own in entries if own.source == REVERSAL] != list(map(reverse_accrual, accruals)):
                    survey.fault(f"{closed} do not reverse just what the month before accrued.")
                accruals = [own for own in entries if own.source == ACCRUAL]
                _check_records(survey, closed, entries)
                posted |= {own.source_id: own.customer_id for own in entries if own.source == DOCUMENT}
                _check_accruals(survey, closed, accruals, posted)
        survey.advance(done, len(months))

    held = ClosedEntry.objects.filter(closed__in=standing, source__in=SOURCES).order_by("source", "source_id")
    for source, pk, count in held.values_list("source", "source_id").annotate(count=Count("pk")).filter(count__gt=1):
        survey.fault(f"The closed books post {source} {pk} {count} times.")


def _check_log(survey: Survey, months: list[ClosedMonth], logged: list[Activity]) -> None:
    digests: dict[tuple[str, int], str] = {}
    reasons: dict[tuple[str, int], str] = {}
    for entry in logged:
        after = entry.content["after"]
        digests |= {(own["month"], own["number"]): own["digest"] for own in after.get("closed", ())}
        reasons |= {(own["month"], own["number"]): entry.reason for own in after.get("reopened", ())}
    for closed in months:
        key = closed.month, closed.number
        if digests.pop(key, None) != closed.digest:
            survey.fault(f"{closed} are not as the log recorded their closing.")
        if reasons.get(key) != (closed.reopening.reason if hasattr(closed, "reopening") else None):
            survey.fault(f"{closed} and the log disagree about their reopening.")
    for month, _ in sorted(digests):
        survey.fault(f"The log records a closing of the books of {month} that is gone.")


def _check_records(survey: Survey, closed: ClosedMonth, entries: list[JournalEntry]) -> None:
    records = {}
    for name, source in SOURCES.items():
        for rows in source.among(own.source_id for own in entries if own.source == name):
            for pk, customer_id, day, cents in rows.values_list("pk", source.customer, source.date, source.amount):
                records[name, pk] = customer_id, day, source.sign * cents
    for own in entries:
        if own.imbalance:
            survey.fault(f"{closed}: {own.name} does not balance.")
        if own.source in SOURCES:
            record = records.get((own.source, own.source_id))
            if record != (own.customer_id, own.real_date, own.amount_cents):
                survey.fault(f"{closed}: the record that {own.name} posts {'has changed' if record else 'is gone'}.")


def _check_accruals(survey: Survey, closed: ClosedMonth, accruals: list[JournalEntry], posted: dict[int, int]) -> None:
    """Worked out another way than at closing: the run, less the month's lines on the documents posted by then."""
    accrued: dict[int, Counter[int]] = defaultdict(Counter)
    for own in accruals:
        accrued[own.source_id][own.customer_id] += own.amount_cents
    for run in Run.objects.filter(pk__in=accrued):
        if IssuedRun.objects.filter(month=run.month, billed_elsewhere=True).exists():
            continue  # what was billed elsewhere may have been corrected since
        lines = InvoiceLine.objects.filter(month=run.month, kind__in=InvoiceLine.OF_THE_MONTH).order_by()
        unbilled = run_totals(run)
        for invoice_id, cents in lines.values_list("invoice").annotate(Sum("amount_cents")):
            if invoice_id in posted:
                unbilled[posted[invoice_id]] -= cents
        for pk, found, expected in differences(accrued[run.pk], unbilled):
            survey.fault(
                f"{closed} accrue {show_money(found)} for {survey.name(pk)} from {run}, "
                f"of which {show_money(expected)} was unbilled."
            )
