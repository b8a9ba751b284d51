from billing.settlement.actions import schedule
from billing.settlement.actions.month_end import steps
from customers.platform.jobs import job_task
from customers.platform.queueing import sweeper

settle = job_task("billing.settlement.tasks.settle", steps.SETTLING)
credit = job_task("billing.settlement.tasks.credit", steps.CREDITING)
finish = job_task("billing.settlement.tasks.finish", steps.FINISHING)

sweeper(schedule.start_due_month_end)
