"""A run's review: a summary, and a tab for each thing that it sums up."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.db.models import Count, Sum
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from billing.console.queries.months.entered import count_entered
from billing.console.queries.months.fixes import Fix, find_fixes
from billing.console.queries.review.causes import InputChanges
from billing.console.queries.review.estimates import describe_estimates, estimated_services
from billing.console.queries.review.pool import pooled_services, reconcile_pool
from billing.console.queries.review.run_status import read_run_status
from billing.console.queries.review.totals import (
    ORDERS,
    CustomerTotals,
    find_earlier_run,
    find_last_months_run,
    read_totals,
    sum_totals,
)
from billing.console.web.views.pages import find_run, month_crumbs, newest_number
from billing.intake.queries.validation.summary import summarise_data
from billing.invoices.queries.effects.issues import issue_effect
from billing.invoices.queries.pending import held_customer_ids
from billing.invoices.queries.treatments import month_billings
from billing.settlement.models import Line, Run
from billing.settlement.queries.explaining.penalties import costliest_hours
from billing.settlement.queries.host.reconciling import reconcile_host
from billing.settlement.queries.problems import Problem
from billing.settlement.queries.runs import count_steps, why_not_issuable
from customers.access.actors import ProviderRequest
from customers.models import Billing
from customers.web.paging import page_of, read_text
from customers.web.staff import View, staff_page, staff_view

Context = dict[str, Any]
Tab = Callable[[ProviderRequest, Run, Run | None], Context]

SUMMARY_ROWS = 8
SUMMARY_MOVERS = 4
SUMMARY_WARNINGS = 5
TABS = {
    "run": "Summary",
    "run_effect": "What goes out",
    "run_customers": "Customers",
    "run_movers": "Who moves",
    "run_inputs": "Changed inputs",
    "run_hours": "Costliest hours",
    "run_estimates": "Estimates",
    "run_warnings": "Warnings",
    "run_completeness": "Completeness",
    "run_accounts": "Energy accounts",
    "run_pool": "Pool",
    "run_host": "Host charges",
}
# Warnings that every run repeats until a tariff or a resource is changed.
STANDING = ("tariff", "dynamic_scheduling")
COMPARING_TABS = ("run_movers", "run_inputs")


def tab(read: Tab) -> View:
    """Show what `read` returns in the template of its name. A run's results show only once it has finished."""

    @staff_view()
    @wraps(read)
    def view(request: ProviderRequest, run_id: int) -> HttpResponse:
        run = find_run(run_id)
        title = f"Run {run.number}"
        context: Context = {"run": run, "month": run.month, "crumbs": month_crumbs(run.month)}
        context["seen"] = newest_number(run.month)
        if run.state != Run.State.FINISHED:
            return staff_page(request, "console/run/unfinished.html", title, progress=count_steps(run), **context)
        earlier = find_earlier_run(run)
        status = read_run_status(request.actor, run)
        hidden = (*(() if earlier else COMPARING_TABS), *(("run_effect",) if status.blocker else ()))
        definitions = [tariff.definition for tariff in run.manifest.tariffs.values()]
        has = {
            "run_host": run.manifest.host_codes,
            "run_pool": any(each.pool for each in definitions),
            "run_accounts": any(each.account for each in definitions),
            "run_warnings": run.warnings,
        }
        hidden += tuple(name for name, some in has.items() if not some)
        shown = {name: label for name, label in TABS.items() if name not in hidden}
        context |= {
            "earlier": earlier,
            "is_rebill": run.kind == Run.Kind.MONTH_END and run.supersedes_id is not None,
            "run_status": status,
            "tabs": [(label, reverse(f"console:{name}", args=[run.pk])) for name, label in shown.items()],
        }
        return staff_page(request, f"console/run/{read.__name__}.html", title, **context, **read(request, run, earlier))

    return view


@staff_view()
def progress(request: ProviderRequest, run_id: int) -> HttpResponse:
    run = find_run(run_id)
    return render(request, "console/run/progress.html", {"run": run, "progress": count_steps(run)})


@tab
def summary(request: ProviderRequest, run: Run, earlier: Run | None) -> Context:
    rows, context = _totals(run, earlier)
    order = "month" if context["last_month"] else "total"
    adjustments = run.lines.filter(kind=Line.Kind.ADJUSTMENT).select_related("customer")
    if earlier:
        moved = _moved(rows)
        context |= {"mover_count": len(moved), "movers": _explained(earlier, run, moved[:SUMMARY_MOVERS])}
    if run.supersedes_id and not why_not_issuable(run):
        context["effect"] = issue_effect(run)
    pressing = [each for each in run.warnings if each["kind"] not in STANDING]
    internal = [row.total_cents for row in rows if row.customer_id in context["internal_ids"]]
    others = [row.total_cents for row in rows if row.customer_id not in context["internal_ids"]]
    return context | {
        "rows": sorted(rows, key=ORDERS[order])[:SUMMARY_ROWS],
        "row_count": len(rows),
        "customer_count": sum(row.now is not None for row in rows),
        "charged_cents": sum(max(cents, 0) for cents in others),
        "credited_cents": sum(max(-cents, 0) for cents in others),
        "internal_cents": sum(internal) if internal else None,
        "lines_cents": run.lines.aggregate(cents=Sum("amount_cents", default=0))["cents"],
        "entered": count_entered(run.provider, run.month),
        "data": summarise_data(run.provider, run.month),
        "pool": reconcile_pool(run),
        "estimated_count": estimated_services(run).aggregate(count=Count("resource", distinct=True))["count"],
        "fixes": _warnings(run, pressing[:SUMMARY_WARNINGS]),
        "notices": _warnings(run, [each for each in run.warnings if each["kind"] in STANDING][:SUMMARY_WARNINGS]),
        "pressing_count": len(pressing),
        "adjustments": adjustments[:SUMMARY_ROWS],
        "adjustment_count": adjustments.count(),
        "adjustments_cents": adjustments.aggregate(cents=Sum("amount_cents", default=0))["cents"],
        "host": reconcile_host(run),
        "decisions": run.decisions.select_related("decided_by"),
    }


@tab
def outgoing(request: ProviderRequest, run: Run, earlier: Run | None) -> Context:
    return {"effect": None if why_not_issuable(run) else issue_effect(run)}


@tab
def customers(request: ProviderRequest, run: Run, earlier: Run | None) -> Context:
    rows, context = _totals(run, earlier)
    order = request.GET.get("order", "")
    order = order if order in ORDERS else "customer"
    search = read_text(request.GET)
    found = [row for row in rows if search.casefold() in f"{row.code}\n{row.name}".casefold()]
    return context | {"page": page_of(request.GET, sorted(found, key=ORDERS[order])), "order": order, "search": search}


@tab
def movers(request: ProviderRequest, run: Run, earlier: Run | None) -> Context:
    if earlier is None:
        raise Http404
    rows = read_totals(run, earlier)
    page = page_of(request.GET, _moved(rows))
    return {"page": page, "movers": _explained(earlier, run, list(page)), "total": sum_totals(rows)}


@tab
def inputs(request: ProviderRequest, run: Run, earlier: Run | None) -> Context:
    if earlier is None:
        raise Http404
    changes = InputChanges(earlier, run)
    page = page_of(request.GET, changes.all)
    changes.read(list(page))
    return {"page": page}


@tab
def hours(request: ProviderRequest, run: Run, earlier: Run | None) -> Context:
    return {"hours": costliest_hours(run, count=50)}


@tab
def estimates(request: ProviderRequest, run: Run, earlier: Run | None) -> Context:
    page = page_of(request.GET, estimated_services(run))
    return {"page": page, "estimates": [describe_estimates(run, result) for result in page]}


@tab
def warnings(request: ProviderRequest, run: Run, earlier: Run | None) -> Context:
    page = page_of(request.GET, run.warnings)
    return {"page": page, "fixes": _warnings(run, list(page))}


@tab
def accounts(request: ProviderRequest, run: Run, earlier: Run | None) -> Context:
    results = run.accounts.select_related("customer", "resource")
    return {"page": page_of(request.GET, results.order_by("customer__code", "resource__code", "-peak_class", "pk"))}


@tab
def host(request: ProviderRequest, run: Run, earlier: Run | None) -> Context:
    frozen = next((each for each in run.manifest.host_codes if each.code == request.GET.get("code")), None)
    lines = run.lines.filter(kind=Line.Kind.HOST, item=frozen.code if frozen else "").select_related("customer")
    return {
        "host": reconcile_host(run),
        "chosen": frozen,
        "page": page_of(request.GET, lines.order_by("customer__code")),
    }


@tab
def pool(request: ProviderRequest, run: Run, earlier: Run | None) -> Context:
    page = page_of(request.GET, run.credits.defer("hours").select_related("customer").order_by("credit_cents", "pk"))
    services = pooled_services(run).filter(customer__in=[credit.customer_id for credit in page])
    paid_cents = dict(services.values_list("customer").annotate(Sum("penalty_cents")))
    members = [(credit, paid_cents.get(credit.customer_id, 0)) for credit in page]
    return {"pool": reconcile_pool(run), "page": page, "members": members}


def _totals(run: Run, earlier: Run | None) -> tuple[list[CustomerTotals], Context]:
    last_month = find_last_months_run(run)
    rows = read_totals(run, earlier, last_month)
    columns = [("customer", "Customer", ""), ("", "Penalties", ""), ("", "Pool credit", ""), ("total", "Total", "")]
    if last_month:
        columns += [("", "Last month", last_month.month.label), ("month", "Change", "from last month")]
    if earlier:
        columns += [("", "Earlier run", f"Run {earlier.number}"), ("run", "Change", f"from run {earlier.number}")]
    held_ids = held_customer_ids(run.month) if run.kind == Run.Kind.MONTH_END else set()
    billings = month_billings(run.provider, run.month)
    marked = {f"{own}_ids": {pk for pk in billings if billings[pk] == own} for own in (Billing.FED, Billing.INTERNAL)}
    context = {"last_month": last_month, "columns": columns, "total": sum_totals(rows), "held_ids": held_ids}
    return rows, context | marked


def _moved(rows: list[CustomerTotals]) -> list[CustomerTotals]:
    return sorted((row for row in rows if row.moved_parts), key=ORDERS["run"])


def _explained(earlier: Run, run: Run, rows: list[CustomerTotals]) -> list[tuple[CustomerTotals, Any]]:
    return list(zip(rows, InputChanges(earlier, run).explain(rows), strict=True)) if rows else []


def _warnings(run: Run, stored: list[dict[str, Any]]) -> list[Fix]:
    return find_fixes((Problem(**fields) for fields in stored), run.month, run=run)
