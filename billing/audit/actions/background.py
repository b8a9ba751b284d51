"""Exports and verifications, in the background."""

from billing.audit.actions.building import build_export, delete_expired_files
from billing.audit.actions.jobs import requeue_stalled, work_on
from billing.audit.actions.verifying import run_verification
from billing.audit.models import Export, Verification
from customers.models import Provider


def export(provider: Provider, job_id: int) -> None:
    work_on(Export, job_id, build_export)


def verify(provider: Provider, job_id: int) -> None:
    work_on(Verification, job_id, run_verification)


def sweep_audit_jobs(provider: Provider) -> None:
    requeue_stalled(Export, export)
    requeue_stalled(Verification, verify)
    delete_expired_files()
