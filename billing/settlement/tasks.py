from billing.settlement.actions import schedule
from billing.settlement.actions.month_end import steps
from customers.platform.jobs import job_task
from customers.platform.sweeping import sweeper

settle = job_task("billing.settlement.tasks.settle", steps.SETTLING, is_brief=True)
credit = job_task("billing.settlement.tasks.credit", steps.CREDITING, is_brief=True)
finish = job_task("billing.settlement.tasks.finish", steps.FINISHING)

sweeper(schedule.start_due_month_end)
