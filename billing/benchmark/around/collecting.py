"""Steps that import many receivables and payments, and open the pages that show them straight away."""

import time
from datetime import timedelta
from typing import Any

from django.db import connection

from billing.benchmark.data import MONTH
from billing.benchmark.pages import sign_in
from billing.receivables.actions.importing import OpeningsFile, PaymentsFile
from billing.receivables.actions.importing.files import EntryFile, import_entries
from billing.receivables.queries.balances import customer_balances
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.errors import Refused
from customers.models import Customer, Member, Provider
from customers.platform.links import provider_path

OPENINGS_EACH = 48
CENTS = 125_00


def import_openings(slug: str) -> dict[str, Any]:
    provider = Provider.objects.get(slug=slug)
    with provider_scope(provider):
        codes = list(Customer.objects.values_list("code", flat=True))
    days = [MONTH.plus(-1 - age).first_date for age in range(OPENINGS_EACH)]
    rows = [f"{code},{code}-{day},{day},{CENTS // 100}" for code in codes for day in days]
    paths = {"Home": provider_path(provider, "admin:index"), "ageing": provider_path(provider, "receivables:ageing")}
    return _import_and_open(provider, OpeningsFile, ["customer,invoice,date,amount", *rows], CENTS, paths)


def import_payments(slug: str, count: int) -> dict[str, Any]:
    """All of one customer, who owes far less, so that nearly every one stays open."""
    provider = Provider.objects.get(slug=slug)
    with provider_scope(provider):
        payer = Customer.objects.all()[0]
    rows = [f"{payer.code},{MONTH.first_date - timedelta(n % 1000)},{CENTS // 100},P{n}" for n in range(count)]
    paths = {"statement": provider_path(provider, "receivables:customer", payer.pk)}
    return _import_and_open(provider, PaymentsFile, ["customer,date,amount,reference", *rows], -CENTS, paths)


def _import_and_open(
    provider: Provider, kind: type[EntryFile], lines: list[str], cents_each: int, paths: dict[str, str]
) -> dict[str, Any]:
    """Each page's seconds and bytes at its first opening after the import, in a process that has shown it before."""
    with provider_scope(provider):
        member, before_cents = Member.objects.get(), customer_balances().total()
        client, actor, pages = sign_in(member), Actor.of(member, "command"), {}
        for path in paths.values():
            client.get(path)
        with connection.cursor() as cursor:
            cursor.execute("ANALYZE")  # so the planner takes the tables for empty
        count = len(import_entries(actor, kind(actor, "\n".join(lines).encode(), "benchmark.csv")))
        for name, path in paths.items():
            started = time.perf_counter()
            if (response := client.get(path)).status_code != 200:
                raise Refused(f"{path} answered {response.status_code}.")
            pages[name] = time.perf_counter() - started, len(response.content)
        if customer_balances().total() != before_cents + cents_each * (len(lines) - 1):
            raise Refused("The balances disagree with the file.")
    return {"count": count, "pages": pages}
