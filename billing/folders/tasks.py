from billing.folders.actions.bundles import building
from customers.platform.jobs import provider_task, sweeper

build_bundle = provider_task("billing.folders.tasks.build_bundle", building.build_bundle)

sweeper(building.requeue_stalled_bundles)
