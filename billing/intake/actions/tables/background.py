"""A page's check or import: done at once if the file is small, and otherwise as a job."""

import hashlib
from dataclasses import asdict, dataclass, field
from datetime import timedelta

from django.utils import timezone
from django.utils.module_loading import import_string

from billing.intake.actions.tables.base import RecordTable
from billing.intake.actions.tables.importing import ChangedSinceChecked, CheckedTable, FaultyTable, Question, TableFile
from billing.intake.actions.tables.outcome import Outcome
from billing.intake.models import TableJob
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.models import Provider
from customers.platform.files import open_file
from customers.platform.jobs import Attempt, JobKind

QUICK_BYTES = 2**19
QUICK_CHECK_ROWS = 2_500
QUICK_IMPORT_ROWS = 500
NOT_FOUND = "Nothing was imported: the checked file was not found. Choose it again."
KEPT = timedelta(days=7)


@dataclass(frozen=True)
class HeldFile:
    """What a page or a job keeps of a stored file between steps. With its preview's `digest`, it is to be imported."""

    sha256: str
    name: str
    answers: dict[str, str]
    defaults: dict[str, str]
    step: str  # tells this drawing of the page from any other
    digest: str = ""
    can_ask: bool = True
    taken_lines: list[int] = field(default_factory=list)

    def open(self, provider: Provider, kind: type[RecordTable]) -> TableFile:
        try:
            with open_file(provider, self.sha256) as stored:
                reading = self.answers, self.defaults, self.can_ask, self.taken_lines
                return TableFile(kind, stored.read(), self.name, *reading)
        except FileNotFoundError:
            raise Refused(NOT_FOUND, field="file") from None


def work_on_table(actor: Actor, kind: type[RecordTable], held: HeldFile) -> Outcome | TableJob:
    """Asked for twice, a job starts once."""
    actor.require(Right.EDIT)
    file, quick_rows = held.open(actor.provider, kind), QUICK_IMPORT_ROWS if held.digest else QUICK_CHECK_ROWS
    try:
        if len(file.content) <= QUICK_BYTES and len(file.table.rows) <= quick_rows:
            checked = CheckedTable(actor, file)
            return checked.save(held.digest) if held.digest else checked.outcome
    except (Question, FaultyTable, ChangedSinceChecked) as refusal:
        return refusal.outcome
    TableJob.objects.filter(finished_at__lt=timezone.now() - KEPT).delete()
    job, is_new = TableJob.objects.get_or_create(
        once_key=hashlib.sha256(repr(held).encode()).hexdigest(),
        defaults={"kind": kind_path(kind), "file": asdict(held), "requested_by": actor.user},
    )
    if is_new:
        TABLE_JOBS.queue(job)
    return job


def kind_path(kind: type) -> str:
    return f"{kind.__module__}.{kind.__name__}"


def _work(attempt: Attempt[TableJob]) -> None:
    job, held = attempt.job, HeldFile(**attempt.job.file)
    actor, file = (
        Actor.on_behalf_of(job.provider, job.requested_by_id),
        held.open(job.provider, import_string(job.kind)),
    )
    # Saving is one transaction, inside which no progress can be seen.
    share = 50 if held.digest else 90
    try:
        checked = CheckedTable(actor, file, lambda percent: attempt.report(percent_done=percent * share // 100))
        if held.digest:
            with provider_lock(job.provider):
                attempt.finish(outcome=asdict(checked.save(held.digest)))
        else:
            attempt.finish(outcome=asdict(checked.outcome))
    except (Question, FaultyTable, ChangedSinceChecked) as refusal:
        attempt.finish(outcome=asdict(refusal.outcome))


TABLE_JOBS = JobKind(TableJob, _work)
