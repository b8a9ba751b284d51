"""Steps that export hourly results, and open the files and page of one very large invoice."""

import time
from typing import Any

from billing.audit.actions.exports import EXPORTS
from billing.audit.models import Export
from billing.benchmark.data import MONTH
from billing.benchmark.month_end import REPEATS, approve_latest
from billing.benchmark.pages import sign_in, time_page
from billing.invoices.actions.issuing import issue_run
from billing.invoices.models import Invoice
from billing.invoices.queries.printing.pdf import render_pdf
from customers.access.roles import Role
from customers.access.tenancy import provider_scope
from customers.errors import Refused
from customers.models import Member, Provider
from customers.platform.links import provider_path


def export_results(slug: str, extension: str) -> dict[str, Any]:
    """The fastest of some, from the worker's claim to the stored file."""
    provider, seconds = Provider.objects.get(slug=slug), []
    with provider_scope(provider):
        for _ in range(REPEATS):
            export = Export.objects.create(
                kind="hourly-results", first_month=MONTH, last_month=MONTH, extension=extension
            )
            started = time.perf_counter()
            EXPORTS.run(provider, job_id=export.pk)
            seconds.append(time.perf_counter() - started)
            export.refresh_from_db()
            if export.state != Export.State.DONE:
                raise Refused(export.failure)
    return {"seconds": min(seconds), "rows": export.row_count}


def issue_unmailed(slug: str) -> None:
    with provider_scope(Provider.objects.get(slug=slug)):
        issue_run(*approve_latest(MONTH))


def download_detail(slug: str, extension: str) -> dict[str, Any]:
    """As its customer does, from the portal."""
    provider = Provider.objects.get(slug=slug)
    with provider_scope(provider):
        client, invoice = sign_in(Member.objects.get()), Invoice.objects.get()
    client.get(provider_path(provider, "portal:home"))
    started = time.perf_counter()
    chunks = iter(client.get(provider_path(provider, "portal:detail", invoice.pk, extension)))
    size_bytes, first_seconds = len(next(chunks)), time.perf_counter() - started
    size_bytes += sum(map(len, chunks))
    return {"first": first_seconds, "seconds": time.perf_counter() - started, "bytes": size_bytes}


def print_invoice(slug: str) -> dict[str, Any]:
    import resource  # absent on Windows

    with provider_scope(Provider.objects.get(slug=slug)):
        invoice, started = Invoice.objects.get(), time.perf_counter()
        render_pdf(invoice)
        seconds, part_kilobytes = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
        return {"seconds": seconds, "lines": invoice.lines.count(), "part_megabytes": part_kilobytes // 1024}


def time_invoice_page(slug: str) -> float:
    """Of the newest monthly invoice."""
    provider = Provider.objects.get(slug=slug)
    with provider_scope(provider):
        invoice = Invoice.objects.filter(kind=Invoice.Kind.MONTHLY, billing="invoiced").latest("pk")
        staff = Member.people(Role.ANALYST)[0]
    return time_page(staff, provider_path(provider, "invoices:invoice", invoice.pk))[0]
