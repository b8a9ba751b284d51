"""Handing fed customers' lines to the provider's own billing system, each in exactly one batch."""

from datetime import datetime

from django.utils import timezone

from billing.invoices.models import BatchedStatement, BatchLoading, BillingBatch
from billing.invoices.queries.feed import find_waiting
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.platform.activity import log
from customers.values.units import show_money
from customers.values.wording import count_of


def make_batch(actor: Actor, *, now: datetime | None = None, shown: str | None = None) -> BillingBatch:
    """Put all that waits in the next batch. `shown` is the digest of what the person saw waiting."""
    actor.require(Right.ISSUE)
    with provider_lock(actor.provider):
        waiting, last = find_waiting(), BillingBatch.objects.first()
        if not waiting.statements:
            raise Refused("Nothing waits for the billing system." + (f" {last} took the last lines." if last else ""))
        if shown not in (None, waiting.digest):
            raise Refused("What waits has changed since you opened the page. Check it again.")
        batch = BillingBatch.objects.create(
            number=last.number + 1 if last else 1, made_by=actor.user, made_at=now or timezone.now(), **waiting.figures
        )
        rows = (BatchedStatement(batch=batch, invoice_id=pk) for pk in waiting.ids)
        BatchedStatement.objects.bulk_create(rows, batch_size=2000)
        summary = f"Made billing batch {batch.number}: {count_of(batch.line_count, 'line')}, "
        after = {"number": batch.number, **waiting.figures, "statements_digest": waiting.digest}
        log(actor, "billingbatch.make", summary + show_money(batch.total_cents), subject=batch, after=after)
    return batch


def confirm_loaded(actor: Actor, batch: BillingBatch, *, now: datetime | None = None) -> BatchLoading:
    """Record that the billing system has the batch. A second time is refused, as it may have been loaded twice."""
    actor.require(Right.ISSUE)
    with provider_lock(actor.provider):
        if earlier := BatchLoading.objects.filter(batch=batch).first():
            raise Refused(
                f"{earlier.confirmed_by or 'Deadband'} has already marked batch {batch.number} as loaded. "
                "Check that the billing system has its lines only once."
            )
        loading = BatchLoading.objects.create(batch=batch, confirmed_by=actor.user, confirmed_at=now or timezone.now())
        log(actor, "billingbatch.confirm", f"Marked billing batch {batch.number} as loaded", subject=batch)
    return loading
