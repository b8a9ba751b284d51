"""To-dos of the billing feed."""

from collections.abc import Iterator

from django.db.models import Count, Sum
from django.template.defaultfilters import pluralize
from django.urls import reverse

from billing.console.queries.months.board import Board
from billing.console.queries.to_do import ToDo
from billing.invoices.queries.feed import unloaded_batches, waiting_statements
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.values.units import show_money
from customers.values.wording import count_of


def billing_feed(actor: Actor, board: Board) -> Iterator[ToDo]:
    waiting = waiting_statements().aggregate(count=Count("pk"), cents=Sum("total_cents"))
    if count := waiting["count"]:
        title = f"{count_of(count, 'statement')} {pluralize(count, 'waits,wait')} for your billing system"
        detail = f"{show_money(int(waiting['cents']))} in all, which no batch has taken yet."
        yield ToDo(title, detail, "Make a batch", reverse("invoices:feed"), Right.ISSUE, "warn")
    if batches := list(unloaded_batches()):
        which = f"Billing batch {batches[0].number} is" if len(batches) == 1 else f"{len(batches)} billing batches are"
        detail = f"{show_money(sum(own.total_cents for own in batches))} may not have reached your billing system."
        url = reverse("invoices:batch", args=[batches[0].pk]) if len(batches) == 1 else reverse("invoices:feed")
        yield ToDo(f"{which} not marked as loaded", detail, "Open", url, Right.ISSUE, "warn")
