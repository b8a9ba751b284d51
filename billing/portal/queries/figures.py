"""Which runs a customer may see: those billed to it, and those that the provider publishes."""

from django.db.models import Max, QuerySet

from billing.disputes.queries.billed import BilledRun, billed_runs, latest_reissue
from billing.disputes.queries.publishing import Published, awaiting_drafts, read_published
from billing.invoices.models import Invoice, InvoiceLine
from billing.settlement.models import Draft, IssuedRun, Line, Run
from customers.models import Customer, Provider


def provisional_drafts(provider: Provider, customer: Customer) -> QuerySet[Draft]:
    """The newest month-to-date of each month that is not issued yet, newest month first."""
    if not provider.publishes_month_to_date:
        return Draft.objects.none()
    runs = Run.objects.filter(kind=Run.Kind.MONTH_TO_DATE, state=Run.State.FINISHED)
    runs = runs.exclude(month__in=IssuedRun.objects.values("month"))
    newest = runs.order_by().values("month").annotate(last=Max("pk")).values("last")
    return Draft.objects.filter(run__in=newest, customer=customer).select_related("run").order_by("-run__month")


def latest_billed(customer: Customer) -> dict[str, BilledRun]:
    """By month, oldest first."""
    return {own.month: own for own in billed_runs(customer.pk)}


def find_bill(customer: Customer, month: str) -> Invoice | None:
    """The document that first billed the month, under the number that it has now."""
    first = next((own for own in billed_runs(customer.pk) if own.month == month), None)
    return latest_reissue(Invoice.objects.get(pk=first.invoice_id)) if first else None


def list_preliminaries(customer: Customer) -> list[Published]:
    return [read_published(draft) for draft in awaiting_drafts(customer.pk)]


def billed_drafts(customer: Customer) -> QuerySet[Draft]:
    """Each month as last billed, newest first."""
    run_ids = [own.run_id for own in latest_billed(customer).values()]
    return Draft.objects.filter(run__in=run_ids, customer=customer).select_related("run").order_by("-run__month")


def explainable_lines(invoice: Invoice, shown: list[InvoiceLine]) -> set[int]:
    """The ids of the runs' lines behind these. One that a resettlement removed may be of a run never sent."""
    run_ids = [own.run_id for own in billed_runs(invoice.customer_id)]
    lines = Line.objects.filter(pk__in=[line.line_id for line in shown], run__in=run_ids)
    return set(lines.values_list("pk", flat=True))
