from billing.disputes.actions import linking, sending
from customers.platform.queueing import provider_task, sweeper

send_notices = provider_task("billing.disputes.tasks.send_notices", sending.send_notices)

sweeper(linking.link_exact_credits)
sweeper(sending.requeue_notices)
