"""Importing a host's statement from a command, with nobody to review it."""

from datetime import date
from typing import IO

from billing.intake.actions.host.statements import StoredStatement, store_statement
from billing.intake.models import HostStatement
from billing.intake.queries.host.arriving import Period, preview_statement
from billing.intake.reading import ReadOptions
from billing.intake.reading.host import read_host_charges
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.errors import Refused
from customers.platform.files import store_file
from customers.values.months import Month


def state_period(first_date: date | None, last_date: date | None, month: str = "") -> Period | None:
    if month and not (first_date or last_date):
        return Month(month).first_date, Month(month).last_date
    if month or bool(first_date) != bool(last_date):
        raise Refused("Give the statement's days as a month, or as a first and a last day.", field="last_date")
    return (first_date, last_date) if first_date and last_date else None


def import_statement(
    actor: Actor,
    file: IO[bytes],
    name: str,
    options: ReadOptions,
    period: Period | None = None,
    *,
    reason: str = "",
    dry_run: bool = False,
) -> tuple[list[str], StoredStatement]:
    """Gives what was assumed in reading it, too."""
    actor.require(Right.EDIT)
    reading = read_host_charges(file, name, options)
    rows = reading.whole()
    if dry_run:
        return reading.assumptions, StoredStatement(None, preview_statement(actor.provider, rows, period))
    statement = HostStatement(name=name, file_sha256=store_file(actor.provider, file), reason=reason)
    return reading.assumptions, store_statement(actor, statement, rows, period)
