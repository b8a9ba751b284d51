"""The checks, in order, and the use case that runs them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from billing.audit.queries.verifying import books, chain, escrow, invoices, matching, payments, stored, tags
from billing.audit.queries.verifying.feed import check_batches
from billing.audit.queries.verifying.head import Head
from billing.audit.queries.verifying.settled import host, ledger, prices, runs
from billing.audit.queries.verifying.survey import Survey
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.models import Activity


class Check(NamedTuple):
    title: str
    work: Callable[[Survey], None]


CHECKS = (
    Check("The insert-only triggers", chain.check_triggers),
    Check("The log's hash chain", chain.check_chain),
    Check("Stored files", stored.check_files),
    Check("Hourly data", stored.check_series),
    Check("Tags", tags.check_tags),
    Check("Schedules from tags", tags.check_schedules),
    Check("Runs, their inputs and approvals", runs.check_runs),
    Check("Prices and percents", prices.check_prices),
    Check("Host charges", host.check_host_charges),
    Check("Invoice numbers", invoices.check_numbers),
    Check("Invoices against their runs", invoices.check_invoices),
    Check("Invoices against the log", invoices.check_logged_issues),
    Check("Months billed in full", invoices.check_reckonings),
    Check("Billing batches", check_batches),
    Check("Payments and write-offs against the log", payments.check_payments),
    Check("What payments and credits settle", matching.check_matching),
    Check("Escrow", escrow.check_escrow),
    Check("Energy accounts", ledger.check_ledger),
    Check("Closed books", books.check_books),
)


@dataclass
class CheckProgress:
    """How far one check has come."""

    title: str
    done: int = 0
    total: int = 0
    fault_count: int = 0


@dataclass
class Report:
    head: Head | None  # the log's newest entry when the checks began
    findings: list[CheckProgress] = field(default_factory=list)

    @property
    def fault_count(self) -> int:
        return sum(finding.fault_count for finding in self.findings)

    @property
    def percent_done(self) -> int:
        current = self.findings[-1]
        return (100 * (len(self.findings) - 1) + 100 * current.done // max(current.total, 1)) // len(CHECKS)


def verify_records(
    actor: Actor,
    *,
    on_fault: Callable[[str], None],
    on_progress: Callable[[Report], None] = lambda _: None,
    known_heads: Iterable[Head] = (),
) -> Report:
    """Run every check. It writes nothing, and hands each fault over as it is found."""
    actor.require(Right.VIEW)
    newest = Activity.objects.values_list("sequence", "hash").first()
    report = Report(Head(*newest) if newest else None)

    def fault(message: str) -> None:
        report.findings[-1].fault_count += 1
        on_fault(message)

    def advance(done: int, total: int) -> None:
        if total:
            report.findings[-1].done, report.findings[-1].total = done, total
        on_progress(report)

    survey = Survey(actor.provider, list(dict.fromkeys(known_heads)), fault, advance)
    for check in CHECKS:
        report.findings.append(CheckProgress(check.title))
        on_progress(report)
        with survey.reading(f"{check.title}: a record"):
            check.work(survey)
    return report
