"""Steps that time one provider's work while another's misbehaves, against a real web server and workers."""

import json
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.client import HTTPConnection
from statistics import median
from typing import Any, NamedTuple

from billing.api.actions.tokens import create_token
from billing.audit.actions.exports import MAX_ACTIVE, request_export
from billing.audit.models import Export
from billing.benchmark.data import MONTH
from billing.benchmark.month_end import approve_latest, time_run
from billing.invoices.actions.issuing import issue_run
from billing.invoices.models import Dispatch, InvoicePdf
from customers.access.actors import Actor
from customers.access.tenancy import provider_lock, provider_scope
from customers.errors import Refused
from customers.models import Member, Provider

RETRIES = 40
REPEATS = 5


class Answer(NamedTuple):
    status: int
    seconds: float


class Program:
    """One provider's integration."""

    def __init__(self, slug: str, port: int) -> None:
        self.provider, self.port = Provider.objects.get(slug=slug), port
        with provider_scope(self.provider):
            member = Member.objects.get()
            self.secret = create_token(Actor.of(member, "command"), member, name=f"At {time.time()}")[1]

    def ask(self, path: str, body: dict[str, str] | None = None) -> Answer:
        started, link = time.perf_counter(), HTTPConnection("127.0.0.1", self.port, timeout=300)
        headers = {"Authorization": f"Bearer {self.secret}", "Content-Type": "application/json"}
        link.request("POST" if body else "GET", path, json.dumps(body) if body else None, headers)
        with link.getresponse() as response:
            response.read()
        link.close()
        return Answer(response.status, time.perf_counter() - started)

    def time(self, path: str, body: dict[str, str] | None = None) -> float:
        if (answer := self.ask(path, body)).status >= 300:
            raise Refused(f"{path} answered {answer.status}.")
        return answer.seconds


def hold_lock(slug: str, neighbour: str, port: int, seconds: int) -> dict[str, Any]:
    """While the provider's lock is held, and its integration posts once a second."""
    own, other = Program(slug, port), Program(neighbour, port)

    def probe() -> float:
        return max(other.time("/health/"), other.time("/api/v1/customers/"))

    alone, probes, posts = median(probe() for _ in range(4 * REPEATS)), [], []
    with ThreadPoolExecutor(seconds) as pool, provider_lock(own.provider):
        for second in range(seconds):
            posts.append(pool.submit(own.ask, "/api/v1/customers/", {"code": f"NEW{second}", "name": "New"}))
            time.sleep(1)
            probes.append(probe())
    refused = [answer for post in posts if (answer := post.result()).status == 503]
    longest = max(post.result().seconds for post in posts)
    return {"alone": alone, "beside": median(probes), "worst": max(probes), "refused": len(refused), "longest": longest}


def retry_empty_month(slug: str, port: int) -> dict[str, Any]:
    """One after another, and then all at once with another write behind them."""
    own = Program(slug, port)
    first, *others = (own.ask("/api/v1/runs/", {"month": MONTH.plus(1)}) for _ in range(RETRIES))
    with ThreadPoolExecutor(RETRIES) as pool:
        burst = [pool.submit(own.ask, "/api/v1/runs/", {"month": MONTH.plus(2)}) for _ in range(RETRIES)]
        time.sleep(0.5)
        started = time.perf_counter()
        while own.ask("/api/v1/customers/", {"code": "NEXT", "name": "Next"}).status == 503:
            time.sleep(0.1)
        next_seconds = time.perf_counter() - started
    statuses = Counter(answer.status for answer in (first, *others, *(each.result() for each in burst)))
    if statuses.keys() - {409, 503}:
        raise Refused(f"The refusals were answered with {dict(statuses)}.")
    return {"first": first.seconds, "again": median(each.seconds for each in others), "next": next_seconds}


def settle_beside(slug: str, neighbour: str) -> dict[str, float]:
    """The neighbour's median month-end. The workers' mail server must never answer."""

    def settle() -> float:
        return float(median(time_run(neighbour)["seconds"] for _ in range(REPEATS)))

    settle()
    timed = {"alone": settle()}
    for name, nuisance in (("exports", _exporting), ("mail", _mailing)):
        with provider_scope(Provider.objects.get(slug=slug)), nuisance(Actor.of(Member.objects.get(), "command")):
            timed[name] = settle()
    return timed


@contextmanager
def _exporting(actor: Actor) -> Iterator[None]:
    for earlier in range(MAX_ACTIVE):
        request_export(actor, "hourly-results", MONTH.plus(-earlier), MONTH, extension="xlsx")
    while not Export.objects.filter(state=Export.State.WORKING).exists():
        time.sleep(0.02)
    yield
    Export.active().update(state=Export.State.FAILED)


@contextmanager
def _mailing(actor: Actor) -> Iterator[None]:
    issue_run(*approve_latest(MONTH))
    while not InvoicePdf.objects.exists():
        time.sleep(0.02)
    yield
    Dispatch.objects.update(state=Dispatch.State.FAILED)
