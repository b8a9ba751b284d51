"""The months that a provider has begun, and the one that it closes next."""

from dataclasses import dataclass

from billing.console.queries.months.status import MonthStatus, look_at, read_statuses
from billing.settlement.models import Run
from billing.settlement.queries.turns import next_month
from customers.models import Provider, Series, SeriesVersion
from customers.values.months import Month


@dataclass(frozen=True)
class Board:
    statuses: list[MonthStatus]  # newest first
    closing: MonthStatus

    @property
    def unchecked(self) -> list[MonthStatus]:
        """Settled months whose inputs may have changed, the likeliest first."""
        waiting = [status for status in self.statuses if status.newest_run and status.check is None]
        return sorted(waiting, key=lambda status: -status.revision)


def read_board(provider: Provider) -> Board:
    """Looks at the inputs of two months at most. One change to a customer puts every month in doubt, so
    pages show how many are left and ask again."""
    settled = Run.objects.filter(kind=Run.Kind.MONTH_END).order_by().values_list("month", flat=True).distinct()
    closing_month = next_month(provider) or provider.local_month().plus(-1)
    statuses = read_statuses(provider, sorted({*settled, closing_month}, reverse=True))
    board = Board(statuses, next(status for status in statuses if status.month == closing_month))
    if board.closing.is_over:
        look_at(provider, board.closing)
    for status in board.unchecked[:1]:
        look_at(provider, status)
    return board


def first_month_with_data() -> Month | None:
    metered = SeriesVersion.objects.filter(series__kind=Series.Kind.METER)
    return metered.order_by("month").values_list("month", flat=True).first()
