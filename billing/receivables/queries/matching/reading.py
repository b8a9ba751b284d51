"""Reading the facts of some customers' accounts, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

from django.db.models import Case, Exists, F, OuterRef, Q, QuerySet, When

from billing.invoices.models import BilledElsewhere, Invoice, InvoiceLine
from billing.receivables.models import ENTRY_MODELS, Application, Entry, ItemKind, Key, PayOutMark, WriteOff
from billing.receivables.queries.matching.documents import receivable_documents
from billing.receivables.queries.matching.facts import Change, Face, Fact, Facts, Instruction, Mark, interest_source
from billing.receivables.queries.set_aside import list_set_aside
from customers.platform.bulk import build_record

ENTRY_COLUMNS = {"id", "customer_id", "amount_cents", "entry_date", "due_date", "reference", "reverses_id"}
OF_A_MONTH = (Invoice.Kind.MONTHLY, Invoice.Kind.RESETTLEMENT)
DOCUMENT_COLUMNS = (
    *("id", "customer", "kind", "month", "total_cents", "number", "issue_date", "due_date"),
    *("replaces", "corrects", "once_key", "through_date", "carries_interest"),
)


class Accounts(dict[int, Facts]):
    """By customer id. One with nothing on record has an empty account."""

    def __missing__(self, customer_id: int) -> Facts:
        self[customer_id] = Facts(customer_id)
        return self[customer_id]


def read_facts(customer_ids: Collection[int] | None = None) -> Accounts:
    def own(rows: QuerySet[Any]) -> QuerySet[Any]:
        return (rows if customer_ids is None else rows.filter(customer__in=customer_ids)).order_by("pk")

    accounts = Accounts()
    documents = _add_documents(accounts, own(receivable_documents().filter(cancels=None)))
    for model in ENTRY_MODELS.values():
        _add_entries(accounts, own(model.objects.all()))
    _tie_openings(accounts, own(BilledElsewhere.objects.all()))
    # Release 0.1.0 also undid the applications of a reversed entry, from the day of its reversal.
    standing = Q(undoing=None) | Q(undoing__applied_date__gt=F("applied_date"))
    columns = ("customer", "debit_kind", "debit_id", "credit_kind", "credit_id", "amount_cents", "pk")
    for row in own(Application.objects.filter(standing, undoes=None, is_directed=True)).values_list(*columns):
        accounts[row[0]].instructions.append(Instruction(Key(*row[1:3]), Key(*row[3:5]), *row[5:]))
    for mark in own(PayOutMark.objects.all()):
        accounts[mark.customer_id].marks.append(Mark(mark.item, mark.marked_date, mark.pay_out, mark.kept_cents))
    for invoice_id, day, change in list_set_aside():
        if invoice_id in documents:
            customer_id, fact = documents[invoice_id]
            accounts[customer_id].disputed.append(Change(fact.key, day, change.disputed_cents))
    return accounts


def family_of(kind: str, month: str | None) -> object:
    """A month's first bill and its resettlements correct one another."""
    return month if kind in OF_A_MONTH else None


def read_entries(entries: QuerySet[Any]) -> Iterable[Any]:
    """With only what an account or a statement needs of them, since there may be tens of thousands."""
    model = entries.model
    if model.item_kind == ItemKind.WRITE_OFF:
        return entries.select_related("request")
    columns = [field.attname for field in model._meta.concrete_fields if field.attname in ENTRY_COLUMNS]
    return (build_record(model, **row) for row in entries.values(*columns))


def entry_fact(entry: Entry) -> Fact:
    due_date = getattr(entry, "due_date", entry.entry_date)
    return Fact(entry.key, entry.balance_cents, [Face(entry.entry_date, entry.title, entry.reference, due_date)])


def _add_documents(accounts: Accounts, invoices: QuerySet[Invoice]) -> dict[int, tuple[int, Fact]]:
    """Returns each document's customer and fact. A replacement shares those of the first of its chain."""
    found: dict[int, tuple[int, Fact]] = {}
    lines = InvoiceLine.objects.filter(invoice=OuterRef("pk"), kind=InvoiceLine.Kind.INTEREST)
    carries = Case(When(kind=Invoice.Kind.RESETTLEMENT, then=Exists(lines)), default=False)
    rows: QuerySet[Any, Any] = invoices.annotate(
        carries_interest=carries, through_date=F("interest_charge__through_date")
    )
    for row in rows.values_list(*DOCUMENT_COLUMNS, named=True):
        face = Face(row.issue_date, Invoice.title_of(row.kind, row.total_cents), row.number, row.due_date, row.id)
        if row.replaces:
            found[row.id] = found[row.replaces]
            found[row.id][1].faces.append(face)
            continue
        fact = Fact(Key("invoice", row.id), row.total_cents, [face], family_of(row.kind, row.month))
        fact.carries_interest = row.carries_interest
        if row.kind == Invoice.Kind.LATE_INTEREST:
            fact.is_interest, fact.interest_on, fact.through_date = (
                True,
                interest_source(row.once_key),
                row.through_date,
            )
            fact.family = fact.interest_on and ("interest", fact.interest_on)
        elif not fact.family:
            fact.family = found[row.corrects][1].family if row.corrects in found else fact.key
        found[row.id] = row.customer, fact
        accounts[row.customer].items.append(fact)
    return found


def _add_entries(accounts: Accounts, entries: QuerySet[Any]) -> None:
    is_write_off = entries.model.item_kind == ItemKind.WRITE_OFF
    found: dict[int, Fact] = {}
    for entry in read_entries(entries):
        facts, fact = accounts[entry.customer_id], entry_fact(entry)
        if entry.reverses_id:
            found[entry.reverses_id].reversed_date = entry.entry_date
            facts.reversals.append(fact)
        elif isinstance(entry, WriteOff) and entry.adjusts_id:
            facts.written_back.append(Change(found[entry.adjusts_id].key, entry.entry_date, entry.balance_cents))
            facts.reversals.append(fact)
        else:
            fact.named = entry.request.item if is_write_off and entry.request else None
            found[entry.pk] = fact
            facts.items.append(fact)


def _tie_openings(accounts: Accounts, billed_elsewhere: QuerySet[BilledElsewhere]) -> None:
    """An opening receivable is a month's bill from elsewhere if that alone has its date, or else its amount."""
    openings = {pk: [own for own in facts.items if own.key.kind == ItemKind.OPENING] for pk, facts in accounts.items()}
    bills: dict[int, list[BilledElsewhere]] = defaultdict(list)
    for bill in billed_elsewhere.filter(customer__in=[pk for pk, own in openings.items() if own]):
        bills[bill.customer_id].append(bill)
    for pk, own in bills.items():
        for opening in openings[pk]:
            dated = {bill.month for bill in own if bill.issue_date == opening.day}
            earlier = [bill for bill in own if bill.month.last_date < opening.day]
            sized = {bill.month for bill in earlier if bill.amount_cents == opening.amount_cents}
            opening.family = next((months.pop() for months in (dated & sized, dated, sized) if len(months) == 1), None)
