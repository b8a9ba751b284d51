"""To-dos that follow from corrections: refund orders, skipped months, ended accounts and undistributed pool money."""

from collections.abc import Iterator

from django.db.models import Count
from django.template.defaultfilters import pluralize
from django.urls import reverse

from billing.console.queries.months.board import Board
from billing.console.queries.to_do import ToDo
from billing.invoices.models import RefundOrder
from billing.invoices.queries.accounts.balances import accounts_to_close
from billing.invoices.queries.moving_in import stranded_months
from billing.invoices.queries.pool import list_pool_months
from billing.settlement.models import IssuedRun
from billing.settlement.queries.turns import skipped_months
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.values.units import show_money
from customers.values.wording import count_of


def refund_orders(actor: Actor, board: Board) -> Iterator[ToDo]:
    for order in RefundOrder.objects.filter(months__is_open=True).annotate(open_count=Count("months")):
        title = f"Refund order {order} has {count_of(order.open_count, 'month')} to issue"
        detail = "Its page resettles, approves and issues them together."
        yield ToDo(title, detail, "Open the order", reverse("invoices:refund", args=[order.pk]), Right.ISSUE)


def unbilled_months(actor: Actor, board: Board) -> Iterator[ToDo]:
    if not (skipped := skipped_months(actor.provider)):
        return
    first = skipped[0]
    title = f"{len(skipped)} months from {first.label} were" if skipped[1:] else f"{first.label} was"
    title += " skipped, and never billed"
    if actor.provider.go_live_month is None:
        detail = "Choose the go-live month, to say which months are billed from Deadband."
        yield ToDo(title, detail, "Choose", reverse("invoices:go_live"), Right.ADMINISTER, "bad")
    elif not any(status.month == first and status.newest_run for status in board.statuses):
        detail, url = "Settle, approve and issue it as any other.", reverse("console:month", args=[first])
        yield ToDo(title, detail, f"Open {first.label}", url, Right.EDIT, "bad")


def billed_elsewhere_too(actor: Actor, board: Board) -> Iterator[ToDo]:
    """A recorded month behind which one was issued here needs nothing: go-live cannot pass it, nor can it be issued."""
    if not (stranded := stranded_months(actor.provider)):
        return
    issues = dict(IssuedRun.objects.filter(supersedes=None).values_list("month", "billed_elsewhere"))
    first_here = min((month for month, is_elsewhere in issues.items() if not is_elsewhere), default=None)
    if stranded := [month for month in stranded if month not in issues or not first_here or month < first_here]:
        title = f"{stranded[-1].label} was billed elsewhere, but is not before the go-live month"
        detail = "Move go-live after it, or clear totals that you never billed, so that no month is billed twice."
        yield ToDo(title, detail, "Open Moving in", reverse("invoices:moving_in"), Right.EDIT, "bad")


def ended_accounts(actor: Actor, board: Board) -> Iterator[ToDo]:
    if count := accounts_to_close(actor.provider).count():
        title = f"{count:,} energy account{pluralize(count, ' has,s have')} ended with a balance"
        url = reverse("invoices:accounts", query={"ended": "on"})
        yield ToDo(title, "Cash it out, transfer it or forfeit it.", "Close", url, Right.ISSUE, "warn")


def undistributed_pool(actor: Actor, board: Board) -> Iterator[ToDo]:
    if cents := sum(own.left_cents for own in list_pool_months()):
        title = f"{show_money(cents)} of the penalty pool is undistributed"
        detail = "No customer qualified for a credit in those hours."
        yield ToDo(title, detail, "Allocate", reverse("invoices:pool"), Right.ISSUE)
