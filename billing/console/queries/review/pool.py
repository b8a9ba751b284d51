"""The penalty pool's reconciliation, each side summed from different stored rows."""

from dataclasses import dataclass

from django.db.models import QuerySet, Sum

from billing.settlement.models import Line, Run, ServiceResult
from billing.settlement.queries.changes.change import name_hours


@dataclass(frozen=True)
class Reconciliation:
    """All three are positive."""

    penalty_cents: int
    credit_cents: int
    undistributed_cents: int
    undistributed_hours: str

    @property
    def unexplained_cents(self) -> int:
        return self.penalty_cents - self.credit_cents - self.undistributed_cents


def reconcile_pool(run: Run) -> Reconciliation | None:
    """None if no tariff in the run has a pool."""
    if not _pooled_tariffs(run):
        return None
    charged = run.lines.filter(tariff__in=_pooled_tariffs(run)).aggregate(cents=Sum("penalty_cents", default=0))
    credited = run.lines.filter(kind=Line.Kind.POOL).aggregate(cents=Sum("amount_cents", default=0))
    hours = name_hours(run.pool.hours["undistributed_cents"] != 0, run.hours)
    return Reconciliation(charged["cents"], -credited["cents"], run.pool.undistributed_cents, hours)


def pooled_services(run: Run) -> QuerySet[ServiceResult]:
    return run.services.filter(tariff__in=_pooled_tariffs(run))


def _pooled_tariffs(run: Run) -> list[int]:
    return [tariff.id for tariff in run.manifest.tariffs.values() if tariff.definition.pool]
