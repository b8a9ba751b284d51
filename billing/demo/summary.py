"""What `demo` prints."""

from django.db.models import Count, Sum
from rich.console import Console
from rich.table import Table

from billing.demo.people import email_of
from billing.settlement.models import IssuedRun, Run
from customers.access.tenancy import provider_scope
from customers.models import Provider
from customers.values.units import show_money


def print_months(console: Console) -> None:
    table = Table("Provider", "Month", "State", box=None)
    for heading in ("Customers", "Penalties", "Net"):
        table.add_column(heading, justify="right")
    for provider in Provider.objects.all():
        with provider_scope(provider):
            finished = Run.settled().order_by("month", "number")
            for month, newest in {run.month: run for run in finished}.items():
                issue = IssuedRun.latest_of(month)
                run = issue.run if issue else newest
                sums = run.drafts.aggregate(count=Count("pk"), penalty=Sum("penalty_cents"), net=Sum("total_cents"))
                state = "draft" if not issue else "moved in" if issue.billed_elsewhere else "issued"
                figures = str(sums["count"]), show_money(sums["penalty"] or 0), show_money(sums["net"] or 0)
                table.add_row(provider.slug, month, state, *figures)
    console.print(table)


def print_sign_ins(console: Console, passwords: dict[str, str]) -> None:
    table = Table("Role", "Email", "Password", box=None)
    for role, password in passwords.items():
        table.add_row(role, email_of(role), password)
    console.print()
    console.print(table)
    console.print()
