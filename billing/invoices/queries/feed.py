"""The billing feed: what waits for the provider's own billing system, and the lines of each batch."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from django.db.models import Count, Exists, OuterRef, Q, QuerySet

from billing.invoices.models import BatchedStatement, BillingBatch, Invoice, InvoiceLine
from billing.invoices.queries.effects.effect import digest_of
from customers.models import Billing, Customer, Provider
from customers.platform.cells import dollars, mwh
from customers.platform.sheets.blocks import Row, Sheet

COLUMNS = (
    *("line_id", "batch", "statement", "statement_kind", "corrects", "issue_date", "customer", "customer_name"),
    *("service_month", "kind", "resource", "tariff", "item", "direction", "settled", "description", "clause"),
    *("hours", "mwh", "amount", "penalty", "previously_billed"),
)


def uses_feed(provider: Provider) -> bool:
    """Whether any customer is fed, or ever was."""
    if provider.default_billing == Billing.FED:
        return True
    fed = (model.objects.filter(billing=Billing.FED).order_by().values("pk") for model in (Customer, Invoice))
    return next(fed).union(*fed, all=True).exists()


def line_id(statement_number: str, position: int) -> str:
    return f"{statement_number}-{position}"


def find_first_issues() -> dict[int, int]:
    """For each fed statement in a chain of reissues, the id of the chain's first."""
    firsts: dict[int, int] = {}
    reissues = Invoice.objects.filter(billing=Billing.FED, replaces__gt=0).order_by("sequence")
    for pk, replaced in reissues.values_list("pk", "replaces"):
        assert replaced is not None
        firsts[pk] = firsts.setdefault(replaced, replaced)
    return firsts


def find_fed_numbers() -> dict[int, str]:
    """For each statement in a chain of reissues, the number under which the chain was fed, if it has been."""
    if not (firsts := find_first_issues()):
        return {}
    in_chain = Q(replaces__gt=0) | Q(cancellation__isnull=False)
    batched = Invoice.objects.filter(in_chain, batched__isnull=False).values_list("pk", "number")
    numbers = {firsts[pk]: number for pk, number in batched if pk in firsts}
    return {pk: numbers[first] for pk, first in firsts.items() if first in numbers}


def find_batched(statement: Invoice) -> BatchedStatement | None:
    """Where it was fed, as itself or as another in its chain of reissues."""
    number = find_fed_numbers().get(statement.pk, statement.number)
    return BatchedStatement.objects.filter(invoice__number=number).select_related("batch", "invoice").first()


def waiting_statements() -> QuerySet[Invoice]:
    """Oldest first. Of a chain of reissues only one is ever fed: the one that stands when a batch is next made."""
    standing = Invoice.objects.filter(billing=Billing.FED, cancels=None, cancellation=None, batched=None)
    with_lines = standing.filter(Exists(InvoiceLine.objects.filter(invoice=OuterRef("pk"))))
    return with_lines.exclude(pk__in=list(find_fed_numbers())).order_by("sequence")


@dataclass(frozen=True)
class Contents:
    """Of a batch, or of the one that would be made now."""

    statements: list[tuple[int, str, int, int]]  # each one's id, number, cents and count of lines

    @classmethod
    def of(cls, statements: QuerySet[Invoice]) -> "Contents":
        counted = statements.annotate(line_count=Count("lines")).order_by("sequence")
        return cls(list(counted.values_list("pk", "number", "total_cents", "line_count")))

    @property
    def ids(self) -> list[int]:
        return [own[0] for own in self.statements]

    @property
    def statement_count(self) -> int:
        return len(self.statements)

    @property
    def total_cents(self) -> int:
        return sum(own[2] for own in self.statements)

    @property
    def line_count(self) -> int:
        return sum(own[3] for own in self.statements)

    @cached_property
    def digest(self) -> str:
        """The log keeps it, so stored batches depend on what it covers."""
        return digest_of([own[1:] for own in self.statements])

    @property
    def figures(self) -> dict[str, int]:
        """As a batch stores them."""
        return {name: getattr(self, name) for name in ("statement_count", "line_count", "total_cents")}


def find_waiting() -> Contents:
    return Contents.of(waiting_statements())


def batch_statements(batch: BillingBatch) -> QuerySet[Invoice]:
    return Invoice.objects.filter(batched__batch=batch).order_by("sequence")


def unloaded_batches() -> QuerySet[BillingBatch]:
    """Oldest first."""
    return BillingBatch.objects.filter(loading=None).order_by("number")


def batched_lines() -> QuerySet[InvoiceLine]:
    return InvoiceLine.objects.filter(invoice__in=BatchedStatement.objects.values("invoice"))


def batch_sheet(batch: BillingBatch) -> Sheet:
    """From insert-only rows alone, so it is the same whenever it is asked for."""
    return Sheet(str(batch), COLUMNS, _rows(batch))


def _rows(batch: BillingBatch) -> Iterator[Row]:
    fed_numbers = find_fed_numbers()
    lines = InvoiceLine.objects.filter(invoice__batched__batch=batch).order_by("invoice__sequence", "position")
    rows = lines.values_list(
        *("invoice__number", "position", "invoice__kind", "invoice__corrects", "invoice__corrects__number"),
        *("invoice__issue_date", "invoice__customer_code", "invoice__customer_name", "month", "kind"),
        *("resource_code", "tariff_code", "item", "direction", "settle", "description", "clause", "hour_count"),
        *("kwh", "amount_cents", "penalty_cents", "previous_cents"),
    )
    for number, position, kind, corrects_id, corrects, *text, kwh, cents, penalty, previous in rows.iterator():
        yield (
            *(line_id(number, position), batch.number, number, kind, fed_numbers.get(corrects_id, corrects)),
            *(*text, mwh(kwh), dollars(cents), dollars(penalty), dollars(previous)),
        )
