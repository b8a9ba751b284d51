from billing.intake.actions import checking, rereading
from billing.intake.actions.dropping import taking
from billing.intake.actions.tables.background import TABLE_JOBS
from billing.intake.actions.uploads import confirming, receiving
from customers.platform.jobs import job_task
from customers.platform.queueing import provider_task
from customers.platform.sweeping import sweeper
from customers.values.pools import Pool

import_upload = job_task("billing.intake.uploads.confirming.import_upload", confirming.IMPORTS)
read_upload = job_task("billing.intake.uploads.receiving.read_upload", receiving.READINGS)
check_in_background = job_task("billing.intake.validation.checking.check_in_background", checking.CHECKS)
read_kept_files = job_task("billing.intake.tasks.read_kept_files", rereading.REREADINGS, Pool.REPORTS)
work_on_table = job_task("billing.intake.tasks.work_on_table", TABLE_JOBS)
work_on_drop_folder = provider_task("billing.intake.tasks.work_on_drop_folder", taking.work_on_drop_folder)

sweeper(checking.check_recent_months)
sweeper(taking.sweep_drop_folder)
