"""Use cases that start a run. Each has a `prepare_` half, which checks the inputs and refuses with no lock."""

from collections.abc import Callable, Iterator
from datetime import date

from django.conf import settings
from django.utils import timezone

from billing.settlement.actions.month_end.steps import queue_remaining
from billing.settlement.actions.readiness import Checked, check_inputs
from billing.settlement.manifest import ChunkManifest, FrozenCustomer
from billing.settlement.models import Chunk, IssuedRun, Run, RunInputs
from billing.settlement.models.completeness import RunCompleteness
from billing.settlement.queries.checks import find_problems, find_warnings
from billing.settlement.queries.completeness import check_completeness
from billing.settlement.queries.freezing import Frozen, WhatIf, freeze
from billing.settlement.queries.problems import Problem
from billing.settlement.queries.what_ifs import check_what_if, find_baseline, last_complete_day
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.platform.activity import log
from customers.platform.bulk import insert_records
from customers.queries.clocks import say_kept_clock
from customers.queries.revisions import month_revision
from customers.values.months import DAY, Month
from tariffs.engine import ENGINE_VERSION
from tariffs.models import TariffVersion

# The rest of a start whose inputs have passed their check. It takes the provider's lock.
Start = Callable[[], Run]


def start_month_end(actor: Actor, month: Month) -> Run:
    """Start settling a month, or return the run that is already doing so. Raises CannotSettle."""
    return prepare_month_end(actor, month)()


def start_what_if(actor: Actor, month: Month, what_if: WhatIf, *, label: str, today: date | None = None) -> Run:
    """If no run has settled the same inputs unchanged, one is started too, to compare it with."""
    return prepare_what_if(actor, month, what_if, label=label, today=today)()


def start_month_to_date(actor: Actor, month: Month, *, today: date | None = None) -> Run:
    """Settle through the last complete day."""
    return prepare_month_to_date(actor, month, today=today)()


def prepare_month_end(actor: Actor, month: Month) -> Start:
    actor.require(Right.EDIT)
    active = Run.objects.filter(month=month, kind=Run.Kind.MONTH_END, state__in=Run.ACTIVE)
    if under_way := active.first():
        return lambda: under_way
    checked = check_inputs(actor.provider, month)

    def start() -> Run:
        with provider_lock(actor.provider):
            return active.first() or _start(actor, Run(month=month, kind=Run.Kind.MONTH_END), checked)

    return start


def prepare_what_if(actor: Actor, month: Month, what_if: WhatIf, *, label: str, today: date | None = None) -> Start:
    actor.require(Right.EDIT)
    check_what_if(month, what_if)
    through_date = last_complete_day(actor.provider, month, what_if, today or actor.provider.local_date())
    same = {"month": month, "kind": Run.Kind.WHAT_IF, "through_date": through_date}
    checked = check_inputs(actor.provider, month, through_date=through_date, what_if=what_if)

    def start() -> Run:
        with provider_lock(actor.provider):
            present = Checked(month_revision(month), freeze(actor.provider, month, through_date=through_date))
            baseline = find_baseline(month, through_date, present.frozen)
            if baseline is None and not find_problems(present.frozen):
                unchanged = Run(**same, label="The month as it stood, for comparison", is_baseline=True)
                baseline = _start(actor, unchanged, present)
            return _start(actor, Run(**same, label=label, baseline=baseline), checked, what_if)

    return start


def prepare_month_to_date(actor: Actor, month: Month, *, today: date | None = None) -> Start:
    actor.require(Right.EDIT)
    through_date = min((today or actor.provider.local_date()) - DAY, month.last_date)
    if through_date < month.first_date:
        raise Refused(f"No day of {month.label} is complete yet.")
    checked = check_inputs(actor.provider, month, through_date=through_date)
    return lambda: _start(actor, Run(month=month, kind=Run.Kind.MONTH_TO_DATE, through_date=through_date), checked)


def _start(actor: Actor, run: Run, checked: Checked, what_if: WhatIf | None = None) -> Run:
    with provider_lock(actor.provider):
        if month_revision(run.month) != checked.revision:
            checked = check_inputs(actor.provider, run.month, through_date=run.through_date, what_if=what_if)
        _store(actor, run, checked.frozen)
        log(actor, "run.start", f"Started {run} ({run.get_kind_display().lower()})", subject=run, reason=run.label)
        queue_remaining(run)
    return run


def _store(actor: Actor, run: Run, frozen: Frozen) -> None:
    chunks = list(_split(frozen.customers, settings.CHUNK_RESOURCES))
    issued = IssuedRun.latest_of(run.month)
    run.number = (Run.objects.filter(month=run.month).values_list("number", flat=True).first() or 0) + 1
    run.supersedes = issued.run if issued else None
    run.started_by = actor.user
    run.engine_version = ENGINE_VERSION
    run.inputs_digest = frozen.digest
    run.checked_revision = month_revision(run.month)
    run.chunk_count = len(chunks)
    run.warnings = [warning.model_dump(exclude_defaults=True) for warning in find_warnings(frozen)]
    if kept := say_kept_clock(actor.provider, run.month):
        run.warnings.insert(
            0, Problem(kind="clock", subject=run.month.label, message=kept).model_dump(exclude_defaults=True)
        )
    run.save()
    RunInputs.objects.create(run=run, text=frozen.manifest.model_dump_json())
    hour_count = frozen.manifest.hour_count if run.through_date else None
    completeness = check_completeness(actor.provider, run.month, hour_count=hour_count)
    RunCompleteness.objects.create(run=run, revision=run.checked_revision, text=completeness.model_dump_json())
    texts = (ChunkManifest(customers=customers).model_dump_json(exclude_defaults=True) for customers in chunks)
    insert_records([Chunk(run=run, number=number, text=text) for number, text in enumerate(texts)])
    used = [tariff.version_id for tariff in frozen.manifest.tariffs.values()]
    TariffVersion.objects.filter(pk__in=used, frozen_at=None).update(frozen_at=timezone.now())


def _split(customers: list[FrozenCustomer], resources_each: int) -> Iterator[list[FrozenCustomer]]:
    """Whole customers only: the offset rule looks across a customer's resources."""
    chunk: list[FrozenCustomer] = []
    resources = 0
    for customer in customers:
        chunk.append(customer)
        resources += len(customer.resources)
        if resources >= resources_each:
            yield chunk
            chunk, resources = [], 0
    if chunk:
        yield chunk
