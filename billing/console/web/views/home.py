"""Home, and the list of months."""

from django.db.models import Count, Sum
from django.http import HttpResponse
from django.shortcuts import render

from billing.console.queries.home.set_up import list_set_up
from billing.console.queries.home.to_dos import list_to_dos
from billing.console.queries.months.board import first_month_with_data, read_board
from billing.console.queries.months.status import MonthStatus, read_statuses
from billing.console.queries.months.steps import list_steps
from billing.settlement.models import Draft
from customers.access.actors import ProviderRequest
from customers.web.paging import page_of
from customers.web.staff import staff_page, staff_view

RECENT_MONTHS = 6


@staff_view()
def home(request: ProviderRequest) -> HttpResponse:
    actor = request.actor
    board = read_board(actor.provider)
    has_issued = any(status.issue for status in board.statuses)
    set_up = [] if has_issued else list_set_up(actor)
    if left := [step for step in set_up if not step.done]:
        steps = [(step, actor.can(step.right)) for step in set_up]
        context = {"set_up": steps, "next_set_up": left[0], "set_up_done": len(set_up) - len(left)}
    else:
        context = {}
    if all(step.done or step.begun for step in set_up[2:]):  # a month can be settled before the first two are done
        own, others = list_to_dos(actor, board)
        context |= {"closing": board.closing, "steps": list_steps(board.closing), "own": own, "others": others}
        context |= {"rows": _with_totals(board.statuses[:RECENT_MONTHS]), "unchecked": len(board.unchecked)}
    return staff_page(request, "console/home.html", "Home", **context)


@staff_view()
def months(request: ProviderRequest) -> HttpResponse:
    provider = request.actor.provider
    board = read_board(provider)
    known = [*(status.month for status in board.statuses), provider.local_month()]
    first = min([*known, first_month_with_data() or known[0]])
    page = page_of(request.GET, first.through(max(known))[::-1], 24)
    rows = _with_totals(read_statuses(provider, list(page)))
    context = {"page": page, "rows": rows, "closing": board.closing, "unchecked": len(board.unchecked)}
    return staff_page(request, "console/months.html", "Months", **context)


@staff_view()
def checking(request: ProviderRequest) -> HttpResponse:
    """Each request looks at one more month."""
    return render(request, "console/checking.html", {"unchecked": len(read_board(request.actor.provider).unchecked)})


def _with_totals(statuses: list[MonthStatus]) -> list[tuple[MonthStatus, dict[str, int] | None]]:
    """Of the issued run, or else the newest."""
    runs = [status.issue.run if status.issue else status.run for status in statuses]
    drafts = Draft.objects.filter(run__in=[run for run in runs if run]).values("run")
    sums = drafts.annotate(customers=Count("pk"), net_cents=Sum("total_cents"), penalties_cents=Sum("penalty_cents"))
    by_run = {row["run"]: dict(row) for row in sums}
    return [(status, by_run.get(run.pk) if run else None) for status, run in zip(statuses, runs, strict=True)]
