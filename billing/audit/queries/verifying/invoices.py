"""Invoice numbers, and each document against its own lines, its runs and the log."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from billing.audit.queries.verifying.figures import FIGURE_COLUMNS, LineSums, Place
from billing.audit.queries.verifying.survey import Survey, issued_runs
from billing.invoices.models import Charge, Invoice, InvoiceLine
from billing.invoices.queries.documents.seals import NUMBER_DIGITS, describe_issued
from billing.invoices.queries.reckonings import list_reckonings
from billing.settlement.models import Line
from billing.settlement.queries.explaining.restating import unitemised_drafts
from billing.settlement.queries.lines import MOVEMENT_ITEMS
from customers.access.tenancy import provider_lock
from customers.models import Activity
from customers.values.units import show_money

INVOICES_AT_ONCE = 100


class Share(NamedTuple):
    """A document bills the lines of one run (+1), less those of the run that was billed before it (−1)."""

    invoice_id: int
    month: str
    sign: int


def check_numbers(survey: Survey) -> None:
    """Invoices are one series, and statements another."""
    lasts: dict[bool, Invoice] = {}
    numbered = Invoice.objects.only("sequence", "serial", "billing", "number", "starts_numbering")
    for invoice in survey.walk(numbered, 2000, by="sequence"):
        last, series = lasts.get(invoice.is_invoiced), "invoice" if invoice.is_invoiced else "statement"
        if last is None and not invoice.starts_numbering:
            survey.fault(f"The numbers before {invoice} are missing: it did not start the numbering.")
        elif last and invoice.place != last.place + 1 and not invoice.starts_numbering:
            survey.fault(f"The {series} numbers jump from {last} to {invoice}.")
        if not invoice.number.endswith(f"{invoice.place:0{NUMBER_DIGITS}}"):
            survey.fault(f"{invoice} stands at place {invoice.place} of the numbering.")
        lasts[invoice.is_invoiced] = invoice


def check_invoices(survey: Survey) -> None:
    for invoices in survey.batches(Invoice.objects.defer("energy_accounts"), INVOICES_AT_ONCE, by="sequence"):
        with survey.reading(f"One of {invoices[0]} to {invoices[-1]}"):
            _check_documents(survey, invoices)


def check_logged_issues(survey: Survey) -> None:
    for entry in survey.walk(Activity.objects.filter(entry__contains='"first_number":"'), 20, by="sequence"):
        with survey.reading(f"Log entry {entry.sequence}"):
            logged: dict[str, Any] = {"remainders_digest": None, **entry.content["after"]}  # 0.1.0 printed none
            numbers = list(dict.fromkeys([logged["first_number"], logged["last_number"]]))
            ends = dict(Invoice.objects.filter(number__in=numbers).values_list("number", "sequence"))
            if gone := [number for number in numbers if number not in ends]:
                survey.fault(f"Log entry {entry.sequence} issued {' and '.join(gone)}, now gone.")
                continue
            issued = Invoice.objects.filter(sequence__range=(ends[numbers[0]], ends[numbers[-1]])).order_by("sequence")
            if changed := [name for name, now in describe_issued(list(issued)).items() if logged.get(name, now) != now]:
                survey.fault(
                    f"{' to '.join(numbers)}: not as issued in log entry {entry.sequence} ({', '.join(changed)})."
                )


def check_reckonings(survey: Survey) -> None:
    for issue in survey.walk(issued_runs().filter(supersedes=None), 1):
        if all(reckoning.agrees for reckoning in list_reckonings(issue.month)):
            continue
        # An issue between two of those queries would look the same, so look again with none under way.
        with provider_lock(survey.provider):
            reckonings = list_reckonings(issue.month)
        for own in reckonings:
            if not own.agrees:
                survey.fault(
                    f"{issue.month.label}: {survey.name(own.customer_id)} has {show_money(own.billed_cents)} billed "
                    f"and {show_money(own.pending_cents)} pending, but {show_money(own.settled_cents)} in its run."
                )


def _check_documents(survey: Survey, invoices: list[Invoice]) -> None:
    originals = {pk for invoice in invoices if (pk := invoice.cancels_id or invoice.replaces_id)}
    found: dict[int, LineSums] = defaultdict(LineSums)
    expected: dict[int, LineSums] = defaultdict(LineSums)
    line_cents: Counter[int] = Counter()
    copies = {invoice.pk for invoice in invoices if invoice.cancels_id or invoice.replaces_id}
    whole: dict[int, LineSums] = defaultdict(LineSums)
    for pk, place, figures in _read_lines({invoice.pk for invoice in invoices} | originals):
        line_cents[pk] += figures[0]
        if pk in copies or pk in originals:
            whole[pk].add(place, *figures)
        if place.kind in InvoiceLine.OF_THE_MONTH:
            found[pk].add(place, *figures)
    for share in _add_runs([invoice.pk for invoice in invoices], expected):
        for sums in (found, expected):
            sums[share.invoice_id].leave_out(share.month, MOVEMENT_ITEMS)
    for invoice in invoices:
        if invoice.total_cents != line_cents[invoice.pk]:
            survey.fault(
                f"{invoice}: its total is {show_money(invoice.total_cents)}, "
                f"but its lines add up to {show_money(line_cents[invoice.pk])}."
            )
        if invoice.cancels_id:
            faults = whole[invoice.pk].compare(whole[invoice.cancels_id].negated(), survey, source="what it cancels")
        elif invoice.replaces_id:
            faults = whole[invoice.pk].compare(whole[invoice.replaces_id], survey, source="what it replaces")
        else:
            faults = found[invoice.pk].compare(expected[invoice.pk], survey, source="its run")
        for fault in faults:
            survey.fault(f"{invoice}: {fault}")


def _read_lines(invoice_ids: Collection[int]) -> Iterator[tuple[int, Place, tuple[int, int | None, int]]]:
    lines = InvoiceLine.objects.filter(invoice__in=invoice_ids).order_by()
    columns = lines.values_list("invoice", "invoice__customer", *Place._fields[1:], *FIGURE_COLUMNS)
    for pk, *place, cents, kwh, penalty_cents in columns:
        yield pk, Place(*place), (cents, kwh, penalty_cents)


def _add_runs(invoice_ids: list[int], expected: dict[int, LineSums]) -> list[Share]:
    """What each document's charges stand for, in the lines of their runs.

    Returns the shares of runs that were stored with no lines for return energy and banked percents.
    """
    shares: dict[int, dict[int, list[Share]]] = defaultdict(lambda: defaultdict(list))
    charges = Charge.objects.filter(billed__invoice__in=invoice_ids)
    groups = defaultdict(list)
    columns = ("customer_id", "month", "kind", "amount_cents", "run_id", "run__supersedes")
    for charge in charges.values_list("billed__invoice", *columns, named=True):
        groups[charge.billed__invoice, charge.customer_id, charge.month].append(charge)
    for (pk, customer_id, month), (first, *later) in groups.items():
        shares[(first, *later)[-1].run_id][customer_id].append(Share(pk, month, 1))
        variance_cents = sum(own.amount_cents for own in (first, *later) if own.kind == Charge.Kind.VARIANCE)
        expected[pk].add(Place(customer_id, None, None, "elsewhere", month=month), variance_cents)
        if earlier_id := first.run_id if first.kind == Charge.Kind.VARIANCE else first.run__supersedes:
            shares[earlier_id][customer_id].append(Share(pk, month, -1))
    for run_id, by_customer in shares.items():
        lines = Line.objects.filter(run=run_id, customer__in=by_customer).order_by()
        for *place, cents, kwh, penalty_cents in lines.values_list(*Place._fields[:-1], *FIGURE_COLUMNS):
            for share in by_customer[place[0]]:
                billed = Place(*place)._replace(month=share.month)
                expected[share.invoice_id].add(billed, cents, kwh, penalty_cents, share.sign)
    unitemised = unitemised_drafts().filter(run__in=shares, customer__in={key[1] for key in groups})
    return [share for run_id, pk in unitemised.values_list("run", "customer") for share in shares[run_id].get(pk, ())]
