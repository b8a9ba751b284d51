"""Following a run from a command."""

import time

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from billing.settlement.models import Run
from billing.settlement.models.line_kinds import SUBTOTALS
from billing.settlement.queries.completeness import list_warnings
from billing.settlement.queries.problems import Problem
from billing.settlement.queries.runs import count_steps
from customers.errors import Refused
from customers.values.units import show_money
from customers.values.wording import list_names

POLL_SECONDS = 0.05
QUIET_SECONDS = 20
MOST_REWARDED = 3
TOTALS = (*SUBTOTALS, "total")


def wait_for(run: Run, *, show: bool = True) -> Run:
    """Show live progress on standard error until the run ends. Raises Refused if it fails."""
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), disable=not show) as progress:
        bar = progress.add_task(str(run))
        hint_at: float | None = time.monotonic() + QUIET_SECONDS
        while True:
            run.refresh_from_db()
            done, total = count_steps(run)
            progress.update(bar, completed=done, total=total, description=f"{run}: {run.get_state_display().lower()}")
            if not run.is_active:
                break
            if show and hint_at and not done and time.monotonic() > hint_at:
                progress.console.print("Nothing is settled yet. With Redis, `deadband worker` must be running.")
                hint_at = None
            time.sleep(POLL_SECONDS)
    if run.state == Run.State.FAILED:
        raise Refused(run.failure)
    return run


def print_drafts(run: Run, console: Console) -> None:
    drafts = list(run.drafts.select_related("customer").order_by("customer__code"))
    table = Table(title=Text(f"{run.provider}: {run}"), show_footer=True, box=None)
    table.add_column("Customer", "All")
    for name in TOTALS:
        total_cents = sum(getattr(draft, f"{name}_cents") for draft in drafts)
        table.add_column(name.capitalize(), show_money(total_cents), justify="right", overflow="fold")
    for draft in drafts:
        table.add_row(Text(draft.customer.code), *(show_money(getattr(draft, f"{name}_cents")) for name in TOTALS))
    console.print(table)
    for warning in [*_shorten([Problem(**fields) for fields in run.warnings]), *list_warnings(run)]:
        console.print(Text(f"Warning: {warning}"), soft_wrap=True)


def _shorten(warnings: list[Problem]) -> list[Problem | str]:
    """A month of negative prices warns of nearly every resource."""
    rewarded = [each for each in warnings if each.kind == "rewarded"]
    if len(rewarded) <= MOST_REWARDED + 1:
        return list(warnings)
    others = list_names([each.subject for each in rewarded[MOST_REWARDED:]], 5)
    kept = [each for each in warnings if each.kind != "rewarded"] + rewarded[:MOST_REWARDED]
    return [*kept, f"A negative price also rewards some deviations of {others}."]
