"""Settles, approves or issues an order's months one at a time, each in the name of the person who asked."""

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.invoices.actions.approving import approve_run
from billing.invoices.actions.issuing import issue_run
from billing.invoices.models import RefundMonth, RefundOrder
from billing.settlement.actions.runs import start_month_end
from billing.settlement.queries.problems import CannotSettle
from customers.access.actors import Actor
from customers.access.tenancy import provider_lock
from customers.platform.failures import failure_of
from customers.platform.jobs import Attempt, JobKind, afresh


def waiting_months(order_id: int) -> QuerySet[RefundMonth]:
    return RefundMonth.objects.filter(order=order_id).exclude(step="")


def queue_order(order: RefundOrder) -> None:
    if ORDERS.jobs().filter(pk=order.pk).update(**afresh()):
        ORDERS.queue(order)


def _advance(attempt: Attempt[RefundOrder]) -> None:
    """A month's step and its clearing commit together. One month's failure does not stop the others."""
    order, failure = attempt.job, ""
    with provider_lock(order.provider):
        attempt.save()
        row = waiting_months(order.pk)[0]
        try:
            with transaction.atomic():
                _take_step(Actor.on_behalf_of(order.provider, row.asked_by_id), row)
        except CannotSettle as refusal:
            more = len(refusal.problems) - 1
            failure = f"{refusal.problems[0]}" + (f" The month's page lists {more:,} more." if more else "")
        except Exception as error:
            failure = failure_of(error)
        RefundMonth.objects.filter(pk=row.pk).update(step="", failure=failure)
        queue_order(order)


def _fail(attempt: Attempt[RefundOrder], failure: str) -> None:
    waiting_months(attempt.job.pk).update(step="", failure=failure)


# The base manager needs no provider in scope, and the order ties each month to its own.
_WAITS = Q(Exists(RefundMonth._base_manager.filter(order=OuterRef("pk")).exclude(step="")))
ORDERS = JobKind(RefundOrder, _advance, _fail, _WAITS, argument="order_id")


def _take_step(actor: Actor, row: RefundMonth) -> None:
    if (run := row.step_run) is None:
        start_month_end(actor, row.month)
    elif row.step == RefundMonth.Step.APPROVE:
        approve_run(
            actor,
            run,
            results_digest=run.results_digest,
            comment=row.comment,
            late_reason=row.late_reason,
            shown=row.shown or None,
        )
    else:
        issue_run(actor, run, shown=row.shown or None)
