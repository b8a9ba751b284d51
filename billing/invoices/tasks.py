from billing.invoices.actions import requesting
from billing.invoices.actions.delivery import batches
from billing.invoices.actions.refunds import advancing
from customers.platform.jobs import provider_task, sweeper

advance_order = provider_task("billing.invoices.refunds.tasks.advance_order", advancing.advance_order)
issue_requested = provider_task("billing.invoices.requesting.issue_requested", requesting.issue_requested)
send_batch = provider_task("billing.invoices.tasks.send_batch", batches.send_batch)

sweeper(batches.requeue_dispatches)
sweeper(advancing.requeue_stalled_orders)
sweeper(requesting.requeue_issue_requests)
