"""How far the PDFs and mail of issued documents have come."""

from dataclasses import dataclass

from django.db.models import Count, Q

from billing.invoices.models import Dispatch
from customers.models import Billing


@dataclass(frozen=True)
class DeliveryCounts:
    total: int
    rendered: int
    sent: int
    waiting: int
    retrying: int  # those of the waiting that have failed at least once
    no_address: int
    failed: int
    not_mailed: int = 0  # statements whose PDFs are made
    invoiced: int = 0
    fed: int = 0
    internal: int = 0

    @property
    def statements(self) -> int:
        return self.fed + self.internal

    @property
    def by_billing(self) -> list[tuple[str, int]]:
        """Only those that there are some of."""
        return [(billing, count) for billing in Billing.values if (count := getattr(self, billing))]

    @property
    def done(self) -> int:
        return self.total - self.waiting


def delivery_progress(month: str | None = None, *, unsent_only: bool = False) -> DeliveryCounts:
    """Of a service month's documents, or of all, in one query. `unsent_only` is quick over years of them."""
    dispatches = Dispatch.objects.filter(invoice__month=month) if month else Dispatch.objects.all()
    if unsent_only:
        dispatches = dispatches.filter(
            state__in=set(Dispatch.State.values) - {Dispatch.State.SENT, Dispatch.State.NOT_MAILED}
        )
    return DeliveryCounts(
        **dispatches.aggregate(
            total=Count("pk"),
            rendered=Count("invoice__pdf"),
            retrying=Count("pk", filter=Q(state=Dispatch.State.WAITING) & ~Q(failure="")),
            **{state: Count("pk", filter=Q(state=state)) for state in Dispatch.State.values},
            **{billing: Count("pk", filter=Q(invoice__billing=billing)) for billing in Billing.values},
        )
    )
