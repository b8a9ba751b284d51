"""Accruals: the lines that documents had yet to carry at a month's end, posted as those documents would post them."""

from collections import defaultdict
from collections.abc import Iterable

from billing.audit.queries.accounts import Chart
from billing.audit.queries.books.entries import ACCRUAL, JournalEntry
from billing.audit.queries.books.unbilled import Choice, UnbilledMonth
from billing.audit.queries.postings import unbilled_postings
from billing.invoices.models import Charge, InvoiceLine
from billing.invoices.queries.documents.items import Item, read_run_items, subtract_items
from billing.invoices.queries.pending import billed_run_id
from billing.settlement.models import Run
from customers.models import Customer
from customers.values.months import Month


def accrue(chart: Chart, through: Month, months: Iterable[UnbilledMonth]) -> list[JournalEntry]:
    """One entry for each service month and customer. It notes in each month how much of that posts nothing."""
    day, codes = through.last_date, dict(Customer.objects.values_list("pk", "code"))
    entries: list[JournalEntry] = []
    for own in months:
        if own.chosen is None:
            continue
        run, items = own.chosen.run, _unbilled_items(own, own.chosen)
        postings = unbilled_postings(chart, items)
        for pk in sorted(items, key=codes.__getitem__):
            if (cents := sum(item.amount_cents for item in items[pk])) or postings[pk]:
                words = f"accrual-{through}-{len(entries) + 1}", codes[pk], f"Accrual of {run}", ""
                entries.append(JournalEntry(ACCRUAL, run.pk, pk, cents, day, day, *words, postings[pk]))
                own.fed_cents += 0 if postings[pk] else cents
    return entries


def _unbilled_items(own: UnbilledMonth, choice: Choice) -> dict[int, list[Item]]:
    """By customer: the chosen run's lines, less those of the run up to which it had been billed."""
    run, runs = choice.run, Run.objects.filter(month=own.month).defer("warnings").in_bulk()
    charges: dict[int, list[Charge]] = defaultdict(list)
    for charge in own.charges_under(run):
        charges[charge.customer_id].append(charge)
    billed_to = {pk: billed_run_id(waiting, runs) for pk, waiting in charges.items()}
    if not choice.is_issued:
        for each in filter(None, (run.pk, run.supersedes_id)):
            billed_to = (
                dict.fromkeys(runs[each].drafts.values_list("customer", flat=True), run.supersedes_id) | billed_to
            )

    new = read_run_items(run, billed_to)
    old = {
        earlier: read_run_items(runs[earlier], [pk for pk, each in billed_to.items() if each == earlier])
        for earlier in filter(None, set(billed_to.values()))
    }
    items = {}
    for pk, earlier_id in billed_to.items():
        items[pk] = subtract_items(new[pk], old[earlier_id][pk], run) if earlier_id else new[pk]
        if cents := sum(one.amount_cents for one in charges[pk] if one.kind == Charge.Kind.VARIANCE):
            items[pk].append(Item(InvoiceLine.Kind.ELSEWHERE, "", cents, own.month))
    if sum(item.amount_cents for each in items.values() for item in each) != choice.cents:
        raise RuntimeError(f"The lines of {run} do not add up to what is unbilled.")
    return items
