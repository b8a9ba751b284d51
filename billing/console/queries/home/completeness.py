"""To-dos for what is stored but not billed exactly once, whenever it arrived."""

from collections.abc import Iterator

from django.template.defaultfilters import pluralize
from django.urls import reverse

from billing.console.queries.months.board import Board
from billing.console.queries.months.status import MonthStatus, Stage
from billing.console.queries.to_do import MONTHS_NAMED, ToDo
from billing.intake.queries.unbilled.stored import count_unanswered, read_acceptances
from billing.settlement.queries.completeness import why_incomplete
from billing.settlement.queries.instalments import list_stranded
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.values.months import Month
from customers.values.units import show_money


def why_held_up(status: MonthStatus) -> str | None:
    """Why a month that is otherwise ready cannot be approved or issued."""
    if status.run is None or status.stage not in (Stage.TO_APPROVE, Stage.APPROVED):
        return None
    return why_incomplete(status.run, approved=status.stage == Stage.APPROVED)


def unbilled_energy(actor: Actor, board: Board) -> Iterator[ToDo]:
    statuses = {status.month: status for status in board.statuses}
    newest_first = list(count_unanswered(actor.provider, list(statuses)).items())[::-1]
    for number, (month, unanswered) in enumerate(newest_first[:MONTHS_NAMED], 1):
        then = "Put it right and resettle" if statuses[month].issue else "Before approval, put it right"
        detail = f"{unanswered}. {then}, or accept it with a reason."
        if number == MONTHS_NAMED and (more := len(newest_first) - number):
            detail += f" {more:,} earlier month{pluralize(more, ' has,s have')} some too."
        title, url = f"{month.label} has energy that is not billed exactly once", _address(month)
        yield ToDo(title, detail, "See why", url, Right.EDIT, "warn")


def stranded_instalments(actor: Actor, board: Board) -> Iterator[ToDo]:
    stranded = list_stranded(actor.provider)
    accepted = read_acceptances(Month(one.month) for one in stranded)
    if waiting := [one for one in stranded if one.fingerprint not in accepted]:
        count, month = len({one.adjustment_id for one in waiting}), board.closing.month
        title = f"{count:,} adjustment{pluralize(count, ' falls,s fall')} in a month that is not invoiced"
        net = show_money(sum(one.due_cents for one in waiting))
        detail = f"Net {net} is never billed. Bill it in {month.label}, or accept that with a reason."
        yield ToDo(title, detail, "Decide", f"{_address(month)}#instalments", Right.EDIT, "warn")


def _address(month: Month) -> str:
    return reverse("console:completeness", args=[month])
