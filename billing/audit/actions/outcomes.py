"""Ending an export or a verification, with its entry in the log."""

from typing import Any

from customers.access.actors import Actor
from customers.access.tenancy import provider_lock
from customers.models import Job
from customers.platform.activity import log
from customers.platform.jobs import Attempt, mark_failed


def finish_and_log(attempt: Attempt[Any], summary: str, logged: dict[str, Any], **outcome: Any) -> None:
    with provider_lock(attempt.job.provider):
        attempt.finish(**logged, **outcome)
        _log(attempt.job, "finish", summary, after=logged)


def fail_and_log(attempt: Attempt[Any], failure: str) -> None:
    mark_failed(attempt, failure)
    _log(attempt.job, "fail", f"Could not finish {attempt.job}", reason=failure)


def _log(job: Job, verb: str, summary: str, **details: Any) -> None:
    log(Actor.system(job.provider, "task"), f"{job._meta.model_name}.{verb}", summary, subject=job, **details)
