"""Exports and verifications, in the background."""

from billing.audit.exports.building import build_export, delete_expired_files
from billing.audit.jobs import requeue_stalled, work_on
from billing.audit.models import Export, Verification
from billing.audit.verifying.background import run_verification
from customers.jobs import provider_task, sweeper
from customers.models import Provider


@provider_task
def export(provider: Provider, job_id: int) -> None:
    work_on(Export, job_id, build_export)


@provider_task
def verify(provider: Provider, job_id: int) -> None:
    work_on(Verification, job_id, run_verification)


@sweeper
def sweep_audit_jobs(provider: Provider) -> None:
    requeue_stalled(Export, export)
    requeue_stalled(Verification, verify)
    delete_expired_files()
