"""Steps that time the pages which people open most."""

import time
from statistics import median

from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from billing.demo.build import build_demo
from billing.intake.actions.checking import check_month
from billing.settlement.models import IssuedRun
from customers.access.roles import Role
from customers.access.tenancy import provider_scope
from customers.errors import Refused
from customers.management.embedded_worker import embedded_worker
from customers.models import Member, Provider
from customers.platform.links import provider_path

VIEWS = 15
HOUR = 275


def make_demo() -> None:
    if not Provider.objects.filter(slug="cascade").exists():
        with embedded_worker():
            build_demo(lambda _: None)


def time_pages(slug: str) -> dict[str, tuple[float, int]]:
    """Each page's median seconds and its queries, for the last issued month."""
    provider = Provider.objects.get(slug=slug)
    with provider_scope(provider):
        run = IssuedRun.objects.reverse()[0].run
        check_month(provider, run.month)
        staff, customer = Member.people(Role.ANALYST)[0], Member.objects.exclude(customers=None)[0]
        resource_id = run.services.order_by("-pk")[0].resource_id
    pages = {
        "month page": (staff, provider_path(provider, "console:month", run.month)),
        "invoice list": (staff, provider_path(provider, "invoices:list")),
        "explained hour": (staff, provider_path(provider, "settlement:hour", run.pk, resource_id, HOUR)),
        "portal home": (customer, provider_path(provider, "portal:home")),
    }
    return {name: time_page(member, path) for name, (member, path) in pages.items()}


def time_page(member: Member, path: str) -> tuple[float, int]:
    client, seconds = sign_in(member), []
    for _ in range(VIEWS):
        started = time.perf_counter()
        if (status := client.get(path).status_code) != 200:
            raise Refused(f"{path} answered {status}.")
        seconds.append(time.perf_counter() - started)
    with CaptureQueriesContext(connection) as queries:
        client.get(path)
    return median(seconds), len(queries)


def sign_in(member: Member) -> Client:
    client = Client(SERVER_NAME="localhost")
    client.force_login(member.user)
    return client
