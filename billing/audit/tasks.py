from billing.audit.actions import exports, verifying
from customers.platform.jobs import job_task
from customers.platform.queueing import sweeper

export = job_task("billing.audit.tasks.export", exports.EXPORTS)
verify = job_task("billing.audit.tasks.verify", verifying.VERIFICATIONS)

sweeper(exports.delete_expired_files)
