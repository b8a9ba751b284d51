"""Looking into a data folder that another process made, from a process of its own."""

import json
from pathlib import Path

from billing.folders.queries.bundles.writing import write_bundle
from billing.invoices.models import Invoice
from billing.invoices.queries.documents.items import read_run_items, subtract_items
from billing.invoices.queries.feed import waiting_statements
from billing.receivables.queries.balances import customer_balance
from billing.settlement.models import Run
from billing.settlement.queries.staleness import is_stale
from customers.access.tenancy import provider_scope
from customers.models import Customer, Provider
from tests.paths import ROOT
from tests.processes import run_deadband


def ask(home, function, *arguments):
    """Call a test module's function on the database in `home`."""
    call = f"{function.__name__}(*{list(map(str, arguments))})"
    code = f"import json; from {function.__module__} import *; print(json.dumps({call}))"
    done = run_deadband(home, "shell", "--no-imports", "-c", code, PYTHONPATH=str(ROOT))
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def read_books():
    books = {}
    for provider in Provider.objects.all():
        with provider_scope(provider):
            month_ends = Run.objects.filter(kind=Run.Kind.MONTH_END)
            books[provider.slug] = {
                "invoices": dict(Invoice.objects.values_list("number", "total_cents")),
                "balances": {customer.code: customer_balance(customer) for customer in Customer.objects.all()},
                "stale": {str(run): is_stale(run, thorough=True) for run in month_ends},
            }
    return books


def read_treatments(slug):
    with provider_scope(Provider.objects.get(slug=slug)):
        credits = Invoice.objects.filter(kind="monthly")[0].run.credits.order_by("credit_cents")
        return {
            "batched": list(Invoice.objects.exclude(batched=None).values_list("kind", flat=True)),
            "waiting": list(waiting_statements().values_list("kind", flat=True)),
            "largest_pool_credit": credits[0].customer.billed_as,
        }


def bundle_every_run(folder):
    paths = []
    for provider in Provider.objects.all():
        with provider_scope(provider):
            for run in Run.objects.all():
                paths.append(str(Path(folder) / f"{provider.slug}-{run.month}-{run.number}.zip"))
                with Path(paths[-1]).open("w+b") as file:
                    write_bundle(file, run, with_sources=False, report=lambda percent: None)
    return paths


def count_moved_lines():
    """By month that is issued, unchanged and settled again: the lines that its resettlement would bill."""
    moved = {}
    for provider in Provider.objects.all():
        with provider_scope(provider):
            for run in Run.objects.filter(kind=Run.Kind.MONTH_END, supersedes__isnull=False, issue=None):
                if run.inputs_digest == run.supersedes.inputs_digest:
                    ids = list(run.drafts.values_list("customer", flat=True))
                    new, old = read_run_items(run, ids), read_run_items(run.supersedes, ids)
                    count = sum(len(subtract_items(new[pk], old[pk], run)) for pk in ids)
                    moved[f"{provider.slug} {run.month}"] = count
    return moved
