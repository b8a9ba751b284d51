"""Checking an uploaded statement against a run, in the background."""

import tempfile
from typing import IO

from django.core.files import File
from django.http import FileResponse

from billing.folders.models import CheckedResource, StatementCheck
from billing.folders.queries.statements.against_run import ResourceNames, read_basis
from billing.folders.queries.statements.basis import SCOPES, SIGNS, Choices
from billing.folders.queries.statements.checking import Checked, check_statement
from billing.folders.queries.statements.sheets import write_workbook
from billing.folders.queries.statements.stored import PAYER, name_download
from billing.intake.actions.storing import clean_file_name
from billing.intake.reading import ReadOptions, Unreadable
from billing.intake.reading.billed import COLUMN_OPTIONS, read_billed
from billing.intake.reading.limits import MAX_FILE_BYTES, hold_to_size
from billing.settlement.models import Run
from billing.settlement.queries.explaining.stored import require_finished
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.platform.activity import log
from customers.platform.files import download_file, open_file, store_file
from customers.platform.jobs import Attempt, JobKind, afresh, mark_failed
from customers.values.packing import Packed

# Where the stages end, in percent.
READ, CHECKED = 25, 75


def request_check(
    actor: Actor,
    run: Run,
    file: IO[bytes],
    file_name: str,
    *,
    scope: str = "",
    sign: str = "",
    tolerance_cents: int = 0,
    resource: str = "",
) -> StatementCheck:
    """Start a check, or return the same one if it is under way. `resource` is for a statement that names none."""
    actor.require(Right.EDIT)
    require_finished(run)
    for field, value, choices in (("scope", scope, SCOPES), ("sign", sign, SIGNS)):
        if value and value not in choices:
            raise Refused(f"Choose one of {', '.join(choices)}.", field=field)
    if tolerance_cents < 0:
        raise Refused("A tolerance cannot be negative.", field="tolerance_cents")
    hold_to_size(MAX_FILE_BYTES, File(file).size, "The file")
    options = {"scope": scope, "sign": sign, "tolerance_cents": tolerance_cents, "resource": resource}
    kept = {"run": run, "file_sha256": store_file(actor.provider, file)}
    with provider_lock(actor.provider):
        if same := next((each for each in StatementCheck.active().filter(**kept) if each.options == options), None):
            return same
        check = StatementCheck.objects.create(
            file_name=clean_file_name(file_name), options=options, requested_by=actor.user, **kept
        )
        CHECKS.queue(check)
        log(
            actor,
            "statementcheck.start",
            f"Started {check}",
            subject=check,
            after={"sha256": check.file_sha256, **options},
        )
    return check


def answer_check(actor: Actor, check: StatementCheck, *, option: str, answer: str) -> None:
    """Settle what the file left open, and check it again."""
    actor.require(Right.EDIT)
    with provider_lock(actor.provider):
        check.refresh_from_db()
        if check.question.get("option") != option:
            if check.options.get(option) == answer:
                return
            raise Refused(
                "That question has been answered meanwhile. Upload the statement again to answer it otherwise."
            )
        if answer not in dict(check.question["choices"]):
            raise Refused("Choose one of the answers.", field="answer")
        waiting = {"state": StatementCheck.State.WAITING, "percent_done": 0, "failure": "", "finished_at": None}
        options = check.options | {option: answer}
        StatementCheck.objects.filter(pk=check.pk).update(options=options, question={}, **waiting, **afresh())
        CHECKS.queue(check)
        log(actor, "statementcheck.answer", f"Answered a question of {check}", subject=check, after={option: answer})


def take_workbook(actor: Actor, check: StatementCheck) -> FileResponse:
    actor.require(Right.VIEW)
    return download_file(actor.provider, check.workbook_sha256, name_download(check, "xlsx"))


def _work(attempt: Attempt[StatementCheck]) -> None:
    check, provider = attempt.job, attempt.job.provider
    names = ResourceNames(check.run, check.options["resource"])
    try:
        checked = _check(attempt, names)
    except Unreadable as refusal:
        # A list keeps the choices' order, which JSON in PostgreSQL would not.
        question = {"option": refusal.option, "choices": list(refusal.choices.items())} if refusal.choices else {}
        with provider_lock(provider):
            attempt.save(question=question)
            _fail(attempt, refusal.problem)
        return
    with tempfile.TemporaryFile() as file:
        count = checked.findings.total.differing_count

        def report(done: int) -> None:
            attempt.report(percent_done=CHECKED + (99 - CHECKED) * done // count)

        write_workbook(file, checked, PAYER, report)
        workbook_sha256 = store_file(provider, file)
    for hour in checked.findings.costliest:
        hour.resource_id = names.ids[hour.resource]
    customer_ids = {party.code: party.id for party in checked.findings.customers}
    rows = [
        CheckedResource(
            statement_check=check,
            customer_id=customer_ids[each.customer],
            resource_id=names.ids[each.figures.code],
            figures_text=each.figures.model_dump_json(),
            hours=Packed.of(each.columns) if each.figures.differing_count else None,
        )
        for each in checked.resources
    ]
    with provider_lock(provider):
        attempt.finish(findings_text=checked.findings.model_dump_json(), workbook_sha256=workbook_sha256)
        CheckedResource.objects.bulk_create(rows, batch_size=500)
        summary = f"Finished {check}. {checked.findings.verdict}"
        log(Actor.system(provider, "task"), "statementcheck.finish", summary, subject=check)


def _check(attempt: Attempt[StatementCheck], names: ResourceNames) -> Checked:
    check, options, run = attempt.job, attempt.job.options, attempt.job.run
    reading = ReadOptions.from_json(options, timezone=run.hours.timezone, month=run.month)
    columns = {option: options[option] for option in COLUMN_OPTIONS if option in options}
    with open_file(check.provider, check.file_sha256) as file:
        billed = read_billed(
            file, check.file_name, reading, names, columns, lambda share: attempt.report(percent_done=int(READ * share))
        )
    basis = read_basis(run, set(billed.resources))

    def report(done: int) -> None:
        attempt.report(percent_done=READ + (CHECKED - READ) * done // basis.holder_count)

    return check_statement(
        basis, billed, check.file_name, Choices(*(options[name] for name in Choices._fields)), report
    )


def _fail(attempt: Attempt[StatementCheck], failure: str) -> None:
    check = attempt.job
    mark_failed(attempt, failure)
    log(Actor.system(check.provider, "task"), "statementcheck.fail", f"Stopped {check}", subject=check, reason=failure)


CHECKS = JobKind(StatementCheck, _work, _fail)
