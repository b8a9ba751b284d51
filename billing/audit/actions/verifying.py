"""A verification that staff asked for, with its outcome kept for the page."""

from billing.audit.actions.outcomes import fail_and_log, finish_and_log
from billing.audit.models import Verification
from billing.audit.queries.verifying.checks import Report, verify_records
from billing.audit.queries.verifying.head import Head
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.platform.activity import log
from customers.platform.jobs import Attempt, JobKind
from customers.values.wording import count_of

MAX_KEPT_FAULTS = 500


def run_verification(attempt: Attempt[Verification]) -> None:
    """The log must also still hold the head that the last clean verification saw."""
    faults: list[str] = []

    def keep(fault: str) -> None:
        if len(faults) < MAX_KEPT_FAULTS:
            faults.append(fault)

    def show(report: Report) -> None:
        attempt.report(percent_done=report.percent_done, findings=[vars(finding) for finding in report.findings])

    last_clean = Verification.objects.filter(state=Verification.State.DONE, fault_count=0).first()
    heads = filter(None, [attempt.job.known_head, last_clean.head if last_clean else ""])
    actor = Actor.system(attempt.job.provider, "task")
    report = verify_records(actor, on_fault=keep, on_progress=show, known_heads=map(Head.parse, heads))
    count = report.fault_count
    outcome = {"head": str(report.head or ""), "fault_count": count}
    finish_and_log(
        attempt,
        f"Verified the records: {count_of(count, 'fault') if count else 'no faults'}",
        outcome,
        findings=[vars(finding) for finding in report.findings],
        faults=faults,
    )


VERIFICATIONS = JobKind(Verification, run_verification, fail_and_log)


def request_verification(actor: Actor, *, known_head: Head | None = None) -> Verification:
    """Start one in the background, or return the same one if it is under way."""
    actor.require(Right.VIEW)
    head = str(known_head or "")
    with provider_lock(actor.provider):
        if running := Verification.active().first():
            if head and head != running.known_head:
                raise Refused("A verification is under way. Ask again when it has finished.", field="known_head")
            return running
        verification = Verification.objects.create(requested_by=actor.user, known_head=head)
        after = {"known_head": head} if head else None
        log(actor, "verification.start", f"Started {verification}", subject=verification, after=after)
        VERIFICATIONS.queue(verification)
    return verification
