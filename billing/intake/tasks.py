from billing.intake.actions import checking
from billing.intake.actions.uploads import confirming, receiving, stalled
from customers.platform.jobs import provider_task, sweeper

import_upload = provider_task("billing.intake.uploads.confirming.import_upload", confirming.import_upload)
read_upload = provider_task("billing.intake.uploads.receiving.read_upload", receiving.read_upload)
check_in_background = provider_task(
    "billing.intake.validation.checking.check_in_background", checking.check_in_background
)

sweeper(checking.sweep_checks)
sweeper(stalled.requeue_stalled_uploads)
