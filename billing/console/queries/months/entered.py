"""What staff have entered for a month besides its hourly data."""

from dataclasses import dataclass

from django.db.models import Count

from billing.intake.queries.host.stored import standing_parts
from billing.settlement.models import Adjustment, Event
from billing.settlement.queries.deviations.streaks import read_streaks
from billing.settlement.queries.events.listing import events_in
from customers.models import Provider
from customers.values.months import Month


@dataclass(frozen=True)
class Entered:
    events: list[tuple[str, int]]  # the approved ones, by kind
    requests: int
    adjustments: int
    host_codes: int
    streaks: int  # neither confirmed nor waived


def count_entered(provider: Provider, month: Month) -> Entered:
    counts = list(events_in(provider, month).order_by("kind").values_list("kind", "status").annotate(Count("pk")))
    begun = Adjustment.objects.filter(month__lte=month).exclude(instalments=1, month__lt=month)
    begun = begun.exclude(stand_ins__stands_for_month=month)
    return Entered(
        events=[(Event.Kind(kind).label, n) for kind, state, n in counts if state == Event.Status.APPROVED],
        requests=sum(n for _, state, n in counts if state == Event.Status.REQUESTED),
        adjustments=sum(adjustment.cents_in(month) is not None for adjustment in begun),
        host_codes=standing_parts().filter(month=month).values("code").distinct().count(),
        streaks=len(read_streaks(provider, month).open),
    )
