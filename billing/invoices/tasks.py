from billing.invoices.actions import requesting
from billing.invoices.actions.delivery import batches
from billing.invoices.actions.refunds import advancing
from customers.platform.jobs import job_task
from customers.platform.queueing import provider_task, sweeper

advance_order = job_task("billing.invoices.refunds.tasks.advance_order", advancing.ORDERS)
issue_requested = job_task("billing.invoices.requesting.issue_requested", requesting.ISSUES)
send_batch = provider_task("billing.invoices.tasks.send_batch", batches.send_batch)

sweeper(batches.requeue_dispatches)
