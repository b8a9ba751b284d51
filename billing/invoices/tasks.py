from billing.invoices.actions import requesting
from billing.invoices.actions.delivery import sending
from billing.invoices.actions.refunds import advancing
from customers.platform.jobs import job_task
from customers.platform.mail.outbox import tray_task

advance_order = job_task("billing.invoices.refunds.tasks.advance_order", advancing.ORDERS)
issue_requested = job_task("billing.invoices.requesting.issue_requested", requesting.ISSUES)
send_batch = tray_task("billing.invoices.tasks.send_batch", sending.DISPATCHES)
