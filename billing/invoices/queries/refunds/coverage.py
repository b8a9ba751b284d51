"""Which order a resettlement carries out, whether it is issued from the order's page or the month's."""

from django.db.models import QuerySet

from billing.invoices.models import RefundMonth, RefundOrder
from billing.settlement.models import Run
from tariffs.models import TariffVersion


def citing_versions(order: RefundOrder) -> QuerySet[TariffVersion]:
    return TariffVersion.objects.filter(order_reference__iexact=order.reference)


def covering_month(run: Run) -> RefundMonth | None:
    """For a run not yet issued. A correction made before work on the order begins is not the order's."""
    row = RefundMonth.objects.filter(month=run.month, is_open=True).select_related("order").first()
    if row is None or row.order.started_at:
        return row
    used = [tariff.version_id for tariff in run.manifest.tariffs.values()]
    return row if citing_versions(row.order).filter(pk__in=used).exists() else None


def bears_interest(run: Run) -> bool:
    """Whether the differences of a run would, if it were issued now."""
    if run.supersedes_id is None:
        return False
    row = covering_month(run)
    return run.provider.interest_on_resettlements or bool(row and row.order.with_interest)
