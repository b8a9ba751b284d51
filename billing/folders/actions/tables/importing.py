"""Use cases that check and import a file of records."""

from io import BytesIO

from django.db import transaction

from billing.folders.actions.tables.base import RecordTable
from billing.folders.actions.tables.outcome import Outcome
from billing.intake.reading import Unreadable, read_table
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.platform.activity import log
from customers.platform.files import store_file

MAX_MEGABYTES = 10
MAX_ROWS = 20_000
# Records that are changed, and opening balances, are saved and logged one at a time.
MAX_SINGLE_SAVES = 2_000
LISTED_FAULTS = 20


class FaultyTable(Refused):
    def __init__(self, outcome: Outcome) -> None:
        listed = "".join(f"\n- {fault}" for fault in outcome.faults[:LISTED_FAULTS])
        super().__init__(f"Nothing was imported. Faults in the file: {len(outcome.faults):,}.{listed}")
        self.outcome = outcome


class ChangedSinceChecked(Refused):
    def __init__(self, outcome: Outcome) -> None:
        super().__init__("Nothing was imported: some of these records have changed since the file was checked.")
        self.outcome = outcome


def check_size(byte_count: int) -> None:
    if byte_count > MAX_MEGABYTES * 2**20:
        raise Refused(f"The file is larger than {MAX_MEGABYTES} MB.", field="file")


def try_import(actor: Actor, kind: type[RecordTable], content: bytes, name: str) -> Outcome:
    """The dry run: everything that importing would do, and every fault, with nothing kept."""
    return _import(actor, kind, content, name, dry_run=True)


def import_table(actor: Actor, kind: type[RecordTable], content: bytes, name: str, *, digest: str = "") -> Outcome:
    """All of the file or none. Give a dry run's `digest` to refuse any changes but those that it showed."""
    return _import(actor, kind, content, name, dry_run=False, digest=digest)


def _import(
    actor: Actor, kind: type[RecordTable], content: bytes, name: str, *, dry_run: bool, digest: str = ""
) -> Outcome:
    actor.require(Right.EDIT)
    check_size(len(content))
    records = kind(actor, most_single_saves=MAX_SINGLE_SAVES)
    try:
        table = read_table(BytesIO(content), name, records.fields)
    except Unreadable as error:
        raise Refused(error.problem, field="file") from error
    if len(table.rows) > MAX_ROWS:
        raise Refused(f"The file has {len(table.rows):,} rows. The limit is {MAX_ROWS:,}.", field="file")
    sha256 = "" if dry_run else store_file(actor.provider, content)
    with provider_lock(actor.provider):
        outcome = records.take(table)
        if dry_run:
            transaction.set_rollback(True)
        elif outcome.faults:
            raise FaultyTable(outcome)
        elif outcome.changes:
            if digest and digest != outcome.digest:
                raise ChangedSinceChecked(outcome)
            unlogged = [change.after for change in outcome.changes if records.in_bulk and change.before is None]
            after = {"file": name, "sha256": sha256, **({"added": unlogged} if unlogged else {})}
            log(actor, "table.import", f"Imported {kind.title.lower()} from {name}: {outcome.summary}", after=after)
    return outcome
