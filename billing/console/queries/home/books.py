"""The to-do of a provider that closes its books."""

from collections.abc import Iterator

from django.urls import reverse

from billing.console.queries.months.board import Board
from billing.console.queries.to_do import ToDo
from billing.periods.models import ClosedMonth
from billing.periods.queries import closed_through
from customers.access.actors import Actor
from customers.access.roles import Right


def books_to_close(actor: Actor, board: Board) -> Iterator[ToDo]:
    """Only once it has closed a month before, and the next has a run to accrue from."""
    if (first := ClosedMonth.objects.values_list("month", flat=True).first()) is None:
        return
    month = through.plus(1) if (through := closed_through()) else first
    is_settled = any(own.month >= month and own.is_over and (own.issue or own.run) for own in board.statuses)
    if month < actor.provider.local_month() and is_settled:
        detail = "Closing accrues what was not yet billed, and fixes the month's journal."
        url = reverse("audit:close_books", args=[month])
        yield ToDo(f"The books of {month.label} can be closed", detail, "Review them", url, Right.APPROVE)
