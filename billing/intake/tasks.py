"""Loading this module registers the app's tasks and sweepers."""

from billing.intake.validation.checking import sweep_checks
from customers.jobs import sweeper

sweeper(sweep_checks)
