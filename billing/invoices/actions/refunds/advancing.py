"""Settles, approves or issues an order's months one at a time, each in the name of the person who asked."""

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from billing.invoices.actions.approving import approve_run
from billing.invoices.actions.issuing import issue_run
from billing.invoices.models import RefundMonth, RefundOrder
from billing.settlement.actions.runs import start_month_end
from billing.settlement.queries.problems import CannotSettle
from customers.access.actors import Actor
from customers.access.tenancy import provider_lock
from customers.errors import NotAllowed, Refused
from customers.models import Provider
from customers.platform.jobs import enqueue, requeue_stalled


def advance_order(provider: Provider, order_id: int) -> None:
    """A month's step and its clearing commit together, so a repeated task does nothing twice."""
    with provider_lock(provider):
        if (row := waiting_months(order_id).first()) is None:
            return
        failure = ""
        try:
            with transaction.atomic():
                _take_step(Actor.on_behalf_of(provider, row.asked_by_id), row)
        except CannotSettle as refusal:
            more = len(refusal.problems) - 1
            failure = f"{refusal.problems[0]}" + (f" The month's page lists {more:,} more." if more else "")
        except (Refused, NotAllowed) as refusal:
            failure = str(refusal)
        RefundMonth.objects.filter(pk=row.pk).update(step="", failure=failure)
        queue_order(provider, order_id)


def waiting_months(order_id: int) -> QuerySet[RefundMonth]:
    return RefundMonth.objects.filter(order=order_id).exclude(step="")


def queue_order(provider: Provider, order_id: int) -> None:
    RefundOrder.objects.filter(pk=order_id).update(progress_at=timezone.now(), requeues=0)
    if waiting_months(order_id).exists():
        enqueue(advance_order, provider, order_id=order_id)


def requeue_stalled_orders(provider: Provider) -> None:
    requeue_stalled(
        RefundOrder.objects.filter(pk__in=RefundMonth.objects.exclude(step="").values("order")),
        queue=lambda order: enqueue(advance_order, provider, order_id=order.pk),
        give_up=lambda order, failure: waiting_months(order.pk).update(step="", failure=failure),
    )


def _take_step(actor: Actor, row: RefundMonth) -> None:
    if (run := row.step_run) is None:
        start_month_end(actor, row.month)
    elif row.step == RefundMonth.Step.APPROVE:
        approve_run(actor, run, results_digest=run.results_digest, comment=row.comment, late_reason=row.late_reason)
    else:
        issue_run(actor, run)
