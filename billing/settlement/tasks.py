from billing.settlement.actions import schedule
from billing.settlement.actions.month_end import steps
from customers.platform.jobs import provider_task, sweeper

settle = provider_task("billing.settlement.tasks.settle", steps.settle)
credit = provider_task("billing.settlement.tasks.credit", steps.credit)
finish = provider_task("billing.settlement.tasks.finish", steps.finish)

sweeper(steps.requeue_stalled_runs)
sweeper(schedule.start_due_month_end)
