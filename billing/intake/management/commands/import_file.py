from argparse import ArgumentParser
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import IO, Any

from django.core.management import CommandError
from rich.console import Console
from rich.progress import Progress

from billing.intake.actions.checking import check_month
from billing.intake.actions.host.unattended import import_statement, state_period
from billing.intake.actions.storing import Stored
from billing.intake.actions.tags.storing import StoredTags
from billing.intake.actions.uploads.unattended import import_file
from billing.intake.actions.uploads.unattended_tags import TagScope
from billing.intake.management.reading_options import add_reading_options, take_reading_options
from billing.intake.management.tag_report import report_tags
from billing.intake.models import Profile
from billing.intake.queries.validation.summary import summarise_data
from billing.intake.reading import Reading, ReadOptions
from billing.intake.reading.host import holds_host_charges
from billing.intake.reading.tags import TagReading
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.management.base import DeadbandCommand, find_provider, prepare_database
from customers.models import Provider
from customers.queries.codes import codes_like
from customers.values.months import Month
from customers.values.wording import count_of, list_names


class Command(DeadbandCommand):
    help = "Import a file of schedules, e-Tags, meter data, prices or host charges: all of it, or nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("provider", help="the provider's short name")
        parser.add_argument("file", type=Path)
        parser.add_argument("--profile", metavar="NAME", help="a profile saved from the upload screen")
        parser.add_argument(
            "--kind", choices=["schedule", "meter", "market"], help="what the energy is, if the file does not say"
        )
        parser.add_argument("--reason", default="", help="a note for the history")
        parser.add_argument("--dry-run", action="store_true", help="say what would change, and store nothing")
        tags = parser.add_argument_group(
            "tags", "What a file of e-Tags, or a host's statement, is complete for. So is --month."
        )
        for flag, end in (("--from", "first"), ("--to", "last")):
            tags.add_argument(flag, type=date.fromisoformat, metavar="YYYY-MM-DD", help=f"the period's {end} day")
        tags.add_argument(
            "--point", action="append", metavar="NAME", help="replace only this point's tags; may be repeated"
        )
        tags.add_argument("--all-points", action="store_true", help="replace the tags at all points, whoever sent them")
        add_reading_options(parser, "As for read_file. Each overrides the profile's.")

    def handle(self, *args: Any, file: Path, dry_run: bool, **given: Any) -> None:
        prepare_database()
        provider, console = find_provider(given["provider"]), Console(stderr=True)
        with provider_scope(provider):
            profile = _find_profile(given["profile"]) if given["profile"] else None
            try:
                opened = file.open("rb")
            except OSError as error:
                raise CommandError(f"{file} cannot be read: {error.strerror}.") from None
            with opened, Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
                if not opened.seekable():
                    raise CommandError(f"{file} is a pipe. Save it as a file first, since the original is kept.")
                bar = progress.add_task("Importing", total=1.25)
                options = ReadOptions.from_json(take_reading_options(given), timezone=provider.timezone)
                if holds_host_charges(opened, options):
                    self._import_statement(Actor.system(provider), opened, file.name, options, dry_run, given)
                    return
                reading, stored = import_file(
                    Actor.system(provider),
                    opened,
                    file.name,
                    profile=profile,
                    options=take_reading_options(given),
                    energy_kind=given["kind"] or "",
                    reason=given["reason"],
                    dry_run=dry_run,
                    progress=lambda share: progress.update(bar, completed=share),
                    tag_scope=TagScope(given["from"], given["to"], given["point"] or (), given["all_points"]),
                )
            for line in _describe(reading, stored, profile):
                self.stdout.write(line)
            changes = stored.preview.changes if isinstance(stored, StoredTags) else stored.changes
            if dry_run:
                self.stdout.write(f"Nothing was stored. An import would give: {changes}.")
                return
            self.stdout.write(f"Imported: {stored}" if stored.source else str(stored))
            for month in stored.preview.changes.months if isinstance(stored, StoredTags) else stored.months:
                self._report(provider, month)

    def _import_statement(
        self, actor: Actor, file: IO[bytes], name: str, options: ReadOptions, dry_run: bool, given: dict[str, Any]
    ) -> None:
        if given["profile"] or given["kind"] or given["point"] or given["all_points"] or options.series:
            raise CommandError("The file is a host's statement, which takes no profile, kind, series or points.")
        period = state_period(given["from"], given["to"], options.month)
        notes, stored = import_statement(actor, file, name, options, period, reason=given["reason"], dry_run=dry_run)
        for line in (*(f"Assumed: {note}" for note in notes), *stored.preview.removals, *stored.preview.kept):
            self.stdout.write(line)
        if dry_run:
            self.stdout.write(f"Nothing was stored. An import would give: {stored.preview}.")
        else:
            self.stdout.write(f"Imported: {stored}" if stored.statement else str(stored))

    def _report(self, provider: Provider, month: Month) -> None:
        check_month(provider, month)
        data = summarise_data(provider, month)
        self.stdout.write(
            f"{month.label}: {count_of(data.gaps, 'gap')}, {count_of(data.open_warnings, 'open warning')}."
        )


def _describe(reading: Reading | TagReading, stored: Stored | StoredTags, profile: Profile | None) -> Iterator[str]:
    if isinstance(reading, TagReading):
        yield f"Read {count_of(len(reading.blocks.tags), 'tag')}. {reading.layout}"
    else:
        yield f"Read {count_of(len(reading.series), 'series')}. {reading.layout}"
    yield from (f"Assumed: {assumption}" for assumption in reading.assumptions)
    if isinstance(stored, StoredTags):
        yield from report_tags(stored.preview)
    elif isinstance(reading, Reading):
        saved = profile.mapping if profile else {}
        if left_out := [found.name for found in reading.series if saved.get(found.name, True) is None]:
            yield f"Left out, as the profile says: {list_names(left_out)}."
        yield from (f"Warning: {warning}" for warning in stored.warnings)


def _find_profile(name: str) -> Profile:
    if profile := codes_like(Profile.objects, name, "name").find(name):
        return profile
    known = ", ".join(Profile.objects.values_list("name", flat=True)) or "none yet; save one as you upload a file"
    raise CommandError(f"There is no profile '{name}'. Profiles: {known}.")
