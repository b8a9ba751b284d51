from billing.audit.actions import building, verifying
from customers.platform.jobs import job_task
from customers.platform.queueing import sweeper

export = job_task("billing.audit.tasks.export", building.EXPORTS)
verify = job_task("billing.audit.tasks.verify", verifying.VERIFICATIONS)

sweeper(building.delete_expired_files)
