"""Steps that make, settle and issue the benchmark's months."""

import time
from typing import Any

from billing.benchmark.arithmetic import time_baseline, time_engine
from billing.benchmark.data import MONTH, RESOURCES_EACH, Portfolio, make_provider, store_hours, store_master_data
from billing.invoices.actions.approving import approve_run
from billing.invoices.actions.issuing import issue_run
from billing.invoices.actions.requesting import request_issue
from billing.invoices.queries.deliveries import delivery_progress
from billing.settlement.actions.runs import start_month_end
from billing.settlement.models import Run
from billing.settlement.queries.following import wait_for
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.actions.members import add_member
from customers.management.embedded_worker import embedded_worker
from customers.models import Customer, Member, Provider
from customers.values.months import Month

REPEATS = 3
PAIRS = 9
WARM_UP = "warm-up"


def compare_arithmetic(resources: int) -> dict[str, Any]:
    portfolio = Portfolio.generate(resources)
    baseline_seconds, expected = min(time_baseline(portfolio) for _ in range(REPEATS))
    engine_seconds, totals = min((time_engine(portfolio) for _ in range(REPEATS)), key=lambda timed: timed[0])
    return {"baseline": baseline_seconds, "engine": engine_seconds, "expected": expected, "totals": totals}


def total_in_memory(resources: int) -> dict[str, int]:
    return time_engine(Portfolio.generate(resources))[1]


def make_months(slug: str, resources: int, months: int = 1, resources_each: int = RESOURCES_EACH) -> None:
    """A provider with data for the months up to the benchmark's, and one person in every role."""
    provider, first_month = make_provider(slug), MONTH.plus(1 - months)
    with provider_scope(provider):
        store_master_data(provider, resources, first_month, resources_each=resources_each)
        for month in first_month.through(MONTH):
            store_hours(provider, Portfolio.generate(resources, month))
        add_member(
            Actor.system(provider),
            email=f"{slug}@benchmark.example",
            name="",
            password=None,
            roles=["analyst", "approver"],
            customers=list(Customer.objects.all()[:1]),
        )


def settle_month(slug: str, repeats: int) -> dict[str, Any]:
    """The fastest of some runs, from the request to stored drafts, on workers that have already started."""
    with embedded_worker():
        time_run(WARM_UP)
        return min((time_run(slug) for _ in range(repeats)), key=lambda timed: timed["seconds"])


def race_baseline(slug: str, resources: int) -> dict[str, float]:
    """Turn and turn about, since a shared machine's speed wanders. The median of the pairs' ratios, and their range."""
    portfolio = Portfolio.generate(resources)
    with embedded_worker():
        time_run(WARM_UP)
        ratios = sorted(time_baseline(portfolio)[0] / time_run(slug)["seconds"] for _ in range(PAIRS))
    return {"median": ratios[PAIRS // 2], "least": ratios[0], "most": ratios[-1]}


def settle_once(slug: str, months: int = 1) -> None:
    provider = Provider.objects.get(slug=slug)
    with embedded_worker(), provider_scope(provider):
        for month in MONTH.plus(1 - months).through(MONTH):
            wait_for(start_month_end(Actor.system(provider), month), show=False)


def issue_month(slug: str) -> dict[str, Any]:
    provider = Provider.objects.get(slug=slug)
    with embedded_worker(), provider_scope(provider):
        actor, run = approve_latest(MONTH)
        started = time.perf_counter()
        request_issue(actor, run)
        request_seconds = time.perf_counter() - started
        sent = _wait_for_mail(MONTH)
        return {"request": request_seconds, "seconds": time.perf_counter() - started, "sent": sent}


def close_months(slug: str, months: int) -> None:
    provider = Provider.objects.get(slug=slug)
    with embedded_worker(), provider_scope(provider):
        for month in MONTH.plus(1 - months).through(MONTH):
            wait_for(start_month_end(Actor.system(provider), month), show=False)
            issue_run(*approve_latest(month))
        _wait_for_mail(MONTH)


def time_run(slug: str) -> dict[str, Any]:
    provider = Provider.objects.get(slug=slug)
    with provider_scope(provider):
        started = time.perf_counter()
        run = start_month_end(Actor.system(provider), MONTH)
        frozen_at = settled_at = time.perf_counter()
        while run.is_active:
            time.sleep(0.02)
            run.refresh_from_db(fields=["state"])
            settled_at = time.perf_counter() if run.state == Run.State.SETTLING else settled_at
        seconds = time.perf_counter() - started
        totals = dict(wait_for(run, show=False).drafts.values_list("customer__code", "total_cents"))
        return {"seconds": seconds, "serial": seconds - (settled_at - frozen_at), "totals": totals}


def approve_latest(month: Month) -> tuple[Actor, Run]:
    actor, run = Actor.of(Member.objects.get(), "command"), Run.objects.filter(month=month)[0]
    approve_run(actor, run, results_digest=run.results_digest)
    return actor, run


def _wait_for_mail(month: Month) -> int:
    while not (progress := delivery_progress(month)).total or progress.waiting > progress.retrying:
        time.sleep(0.25)
    return progress.sent
