from billing.folders.actions import statement_checks
from billing.folders.actions.bundles import building
from customers.platform.jobs import job_task
from customers.values.pools import Pool

build_bundle = job_task("billing.folders.tasks.build_bundle", building.BUNDLES, Pool.REPORTS)
check_statement = job_task("billing.folders.tasks.check_statement", statement_checks.CHECKS, Pool.REPORTS)
