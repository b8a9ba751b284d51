from billing.audit.actions import background
from customers.platform.jobs import provider_task, sweeper

export = provider_task("billing.audit.tasks.export", background.export)
verify = provider_task("billing.audit.tasks.verify", background.verify)

sweeper(background.sweep_audit_jobs)
