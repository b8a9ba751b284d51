"""Settles a month folder as a provider of its own, through the same importers and tasks as month-end."""

from collections.abc import Iterator
from pathlib import Path

from billing.folders.actions.month_folder.host import load_host_charges
from billing.folders.actions.month_folder.hourly import DAILY_PRICES, HOURS, PRICES, HourlyLoader
from billing.folders.actions.month_folder.records import RESOURCES, STAND_IN, RecordLoader
from billing.folders.actions.month_folder.tags import TagLoader
from billing.folders.queries.month_folder.files import INTERVALS
from billing.folders.queries.month_folder.heading import HEADING, Heading, read_heading
from billing.folders.queries.month_folder.report import FaultyFolder, FolderReport
from billing.folders.terminal import Stages
from billing.settlement.actions.runs import start_month_end, start_month_to_date
from billing.settlement.models import Run
from billing.settlement.queries.checks import find_problems
from billing.settlement.queries.following import wait_for
from billing.settlement.queries.freezing import freeze
from billing.settlement.queries.problems import CannotSettle, Problem
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.actions.clocks import keep_clock
from customers.models import Provider, Series
from customers.values.months import DAY

GAPS = {
    "missing_schedule": Series.Kind.SCHEDULE,
    "missing_meter": Series.Kind.METER,
    "missing_price": Series.Kind.PRICE,
    "missing_market": Series.Kind.MARKET,
}


def settle_folder(folder: Path, stages: Stages) -> tuple[Run, list[str]]:
    """Use it only on a throw-away database, with a worker running.

    Returns the finished run, and notes of what was assumed. Raises FaultyFolder with every cause that stops it.
    """
    if not folder.is_dir():
        raise FaultyFolder(str(folder), ["There is no such folder."])
    report = FolderReport()
    heading = read_heading(folder, report)
    report.faults += [f"{name}: the file is missing." for name in (RESOURCES, HOURS) if not (folder / name).exists()]
    if not any((folder / name).exists() for name in (PRICES, DAILY_PRICES, INTERVALS)):
        report.faults.append(f"{PRICES} and {DAILY_PRICES} are both missing. The folder needs one, or {INTERVALS}.")
    if heading is None:
        raise FaultyFolder("The folder", report.faults)
    slug = f"folder-{Provider.objects.count() + 1}"
    provider = Provider.objects.create(slug=slug, name=heading.provider, timezone=heading.timezone)
    actor = Actor.system(provider)
    if heading.clock:
        keep_clock(provider, heading.month, heading.clock)
    with provider_scope(provider):
        with stages.doing("Loading resources, agreements and events"):
            records = RecordLoader(actor, folder, heading, report)
            records.load()
            load_host_charges(records)
        with stages.doing("Loading hourly values and prices"):
            tags = TagLoader(records)
            tags_are_sound = tags.load()
            hourly = HourlyLoader(actor, folder, heading, report, records.listed)
            hourly.load(schedules_optional=tags.names_points)
            if not tags_are_sound:
                hourly.unread.add(Series.Kind.SCHEDULE)
        try:
            if not report.faults:
                return wait_for(_start(actor, heading), show=stages.show), list(dict.fromkeys(report.notes))
            problems = find_problems(freeze(provider, heading.month, through_date=heading.through_date))
        except CannotSettle as refusal:
            problems = refusal.problems
        only_empty = not report.faults and [problem.kind for problem in problems] == ["no_agreements"]
        faults = [*report.faults, *_first_causes(problems, records, hourly)]
        raise FaultyFolder(heading.month.label, faults, only_empty=only_empty)


def _start(actor: Actor, heading: Heading) -> Run:
    if heading.through_date:
        return start_month_to_date(actor, heading.month, today=heading.through_date + DAY)
    return start_month_end(actor, heading.month)


def _first_causes(problems: list[Problem], records: RecordLoader, hourly: HourlyLoader) -> Iterator[str]:
    """Leaves out each problem that only follows from a fault already reported."""
    for problem in problems:
        if problem.subject == STAND_IN:
            if problem.kind == "missing_price":
                yield from _unnamed_indexes(records.heading)
        elif problem.kind in GAPS:
            if GAPS[problem.kind] not in hourly.unread:
                yield str(problem)
        elif problem.kind == "host_rule":
            if problem.subject.removeprefix("Charge code ") not in records.heading.host_rules:
                yield f"{problem} Give it one in {HEADING}, under [host_charges]."
        elif problem.kind not in ("no_agreements", "adjustment", "host_resource") or not (
            records.faulty or records.listed is None
        ):
            yield str(problem)


def _unnamed_indexes(heading: Heading) -> Iterator[str]:
    for code, tariff in heading.tariffs.items():
        for key in tariff.needed_indexes:
            if key not in tariff.indexes:
                yield f"{HEADING}: [tariffs.{code}]: '{key}' is missing. Give the name of a price index."
