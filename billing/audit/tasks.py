from billing.audit.actions import exports, verifying
from customers.platform.jobs import job_task
from customers.platform.sweeping import sweeper
from customers.values.pools import Pool

export = job_task("billing.audit.tasks.export", exports.EXPORTS, Pool.REPORTS)
verify = job_task("billing.audit.tasks.verify", verifying.VERIFICATIONS, Pool.REPORTS)

sweeper(exports.delete_expired_files)
