"""Which month may be issued next: months are first issued in order, and only once they are over."""

from datetime import datetime

from django.db.models import OuterRef, Q, Subquery

from billing.settlement.models import IssuedRun, Run
from billing.settlement.queries.ledger import first_unissued_month
from customers.models import Provider, Series, SeriesVersion
from customers.values.dates import show_day
from customers.values.months import DAY, Month


def why_not_over(provider: Provider, month: Month, *, now: datetime | None = None) -> str | None:
    if month < provider.local_month(now):
        return None
    return f"{month.label} is not over yet. It can be billed from {show_day(month.last_date + DAY)}."


def next_month(provider: Provider) -> Month | None:
    """The one to issue next. With no go-live month and no issue, it is the first that is metered or settled."""
    return first_unissued_month(provider) or min(_begun_months(Q()), default=None)


def skipped_months(provider: Provider) -> list[Month]:
    """Oldest first: metered or settled, not before go-live, and left unissued behind an issued month."""
    if not (issued := set(IssuedRun.objects.filter(supersedes=None).values_list("month", flat=True))):
        return []
    start = provider.go_live_month
    gaps = Q(month__in=set((start or min(issued)).through(max(issued))) - issued)
    return _begun_months(gaps if start else gaps | Q(month__lt=min(issued)))


def months_in_turn(provider: Provider) -> set[Month]:
    """Those whose first issue the order allows. Only the go-live month says that a skipped one is ours to bill."""
    late = skipped_months(provider)[:1] if provider.go_live_month else []
    return set(filter(None, [next_month(provider), *late]))


def why_not_in_turn(provider: Provider, month: Month) -> str | None:
    """For the first issue of a month that has a run."""
    go_live_month = provider.go_live_month
    if go_live_month and month < go_live_month:
        return f"{month.label} is before the go-live month. It can only be recorded as billed elsewhere."
    if (upcoming := next_month(provider)) is None or month == upcoming:
        return None
    if first_unissued_month(provider) is None:
        return (
            f"{upcoming.label} has not been billed, and months are issued in order. Issue it first or, "
            "if it is not to be billed from Deadband, choose the go-live month under Moving in."
        )
    if month in (skipped := skipped_months(provider)):
        if go_live_month is None:
            return (
                f"A later month was issued before {month.label}. Choose the go-live month under Moving in, "
                "to say whether it is billed from Deadband or was billed elsewhere."
            )
        upcoming = skipped[0]
    return None if month == upcoming else f"Months are issued in order, and {upcoming.label} is next."


def _begun_months(among: Q) -> list[Month]:
    settled = set(Run.objects.filter(among, kind=Run.Kind.MONTH_END).order_by().values_list("month", flat=True))
    stored = set(SeriesVersion.objects.filter(among).order_by().values_list("month", flat=True).distinct())
    # By key and not by a join, which PostgreSQL makes quadratic until it has statistics of a new provider's rows.
    kind = Subquery(Series._base_manager.filter(pk=OuterRef("series_id")).order_by().values("kind"))
    metered = SeriesVersion.objects.alias(kind=kind).filter(kind=Series.Kind.METER)
    return sorted(settled | {month for month in stored - settled if metered.filter(month=month).exists()})
