"""The pages of a refund order."""

from typing import Any

from django.contrib import messages
from django.db.models import Count, Q
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.defaultfilters import pluralize
from django.urls import reverse

from billing.invoices.actions.refunds import ordering
from billing.invoices.models import RefundOrder
from billing.invoices.queries.approvals import Decisions, digest_asked
from billing.invoices.queries.effects.effect import Effect, digest_of
from billing.invoices.queries.effects.issues import IssuePlan, issue_effect
from billing.invoices.queries.refunds.coverage import citing_versions
from billing.invoices.queries.refunds.report import build_report, by_customer, report_sheet
from billing.invoices.queries.refunds.stages import (
    BUSY,
    TO_SETTLE,
    WITH_FIGURES,
    MonthStage,
    RefundStage,
    read_stages,
    runs_at,
)
from billing.invoices.web.forms.refunds import ApproveRangeForm, OrderForm, RangeForm, WithdrawForm
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.platform.sheets.downloads import download_sheet
from customers.web.forms.base import PageForm
from customers.web.navigation import sidebar_title
from customers.web.paging import page_of, read_text
from customers.web.staff import POST, Done, attempt, form_page, posted, staff_page, staff_view
from tariffs.models import Tariff

CUSTOMERS_A_PAGE = 20


@staff_view()
def list_orders(request: ProviderRequest) -> HttpResponse:
    orders = RefundOrder.objects.annotate(
        month_count=Count("months"),
        issued_count=Count("months__issued_run"),
        open_count=Count("months", filter=Q(months__is_open=True)),
    )
    page = page_of(request.GET, orders.order_by("-pk"))
    return staff_page(request, "invoices/refunds/list.html", sidebar_title(request, "invoices:list"), page=page)


@staff_view(Right.EDIT)
def add_order(request: ProviderRequest) -> HttpResponse:
    def act(typed: dict[str, Any]) -> str:
        return _address(ordering.record_order(request.actor, **typed))

    form = OrderForm(posted(request), request.actor.provider)
    intro = "Nothing is settled or sent yet. Next you supersede the tariff, resettle the range and review the refunds."
    context: dict[str, Any] = {"intro": intro, "crumbs": _crumbs()}
    return form_page(request, "Record a refund order", form, act, submit="Record the order", **context)


@staff_view()
def show_order(request: ProviderRequest, pk: int) -> HttpResponse:
    order = get_object_or_404(RefundOrder.objects, pk=pk)
    stages = read_stages(order, check_inputs=False)
    if busy := _count(stages, *BUSY):
        context = {"busy": busy, "done": len(stages) - busy, "stages": stages, "rows": [(own, None) for own in stages]}
    else:
        stages = read_stages(order)
        context = _figures(order, stages) | {
            "to_settle": _count(stages, *TO_SETTLE),
            "to_approve": _count(stages, RefundStage.TO_APPROVE),
            "to_issue": _count(stages, RefundStage.APPROVED),
            "tariffs": _tariffs(order),
            "stopped": [own.row.month.label for own in stages if own.row.is_open and own.row.failure],
            "is_cited": citing_versions(order).exists(),
        }
    context |= {"order": order, "is_open": any(own.row.is_open for own in stages), "crumbs": _crumbs()}
    return staff_page(request, "invoices/refunds/order.html", order.reference, **context)


@staff_view(Right.EDIT, methods=POST)
def resettle(request: ProviderRequest, pk: int) -> HttpResponse:
    order = get_object_or_404(RefundOrder.objects, pk=pk)
    with attempt(request):
        messages.success(request, _asked("resettle", ordering.resettle_order(request.actor, order)))
    return redirect(_address(order))


@staff_view(Right.APPROVE)
def approve(request: ProviderRequest, pk: int) -> HttpResponse:
    order = get_object_or_404(RefundOrder.objects, pk=pk)
    stages = [own for own in read_stages(order) if own.stage == RefundStage.TO_APPROVE]
    runs = runs_at(stages, RefundStage.TO_APPROVE)
    plans, decisions = [IssuePlan(run) for run in runs], Decisions(runs)
    form = ApproveRangeForm(posted(request), runs)
    form.initial["shown"] = digest_of(*map(digest_asked, plans))

    def act(typed: dict[str, Any]) -> Done:
        return Done(_asked("approve", ordering.approve_order(request.actor, order, **typed)), then=_address(order))

    blocker = ordering.why_not_range_decider(request.actor, runs) if runs else "No month of this order awaits approval."
    intro = (
        "You approve each customer's amount and postings. To reject one, open it. If an input changes, its month stops."
    )
    effect = Effect.joined(plan.effect(order.provider) for plan in plans)
    rejections = [own for run in runs for own in decisions.unanswered(run)]
    return _range_page(
        request, order, "Approve", stages, form, act, effect=effect, blocker=blocker, intro=intro, rejections=rejections
    )


@staff_view(Right.ISSUE)
def issue(request: ProviderRequest, pk: int) -> HttpResponse:
    order = get_object_or_404(RefundOrder.objects, pk=pk)
    stages = [own for own in read_stages(order) if own.stage == RefundStage.APPROVED]
    runs = runs_at(stages, RefundStage.APPROVED)

    def act(typed: dict[str, Any]) -> Done:
        return Done(_asked("issue", ordering.issue_order(request.actor, order, **typed)), then=_address(order))

    blocker = ordering.why_not_range_ready(runs) if runs else "No month of this order is ready to issue."
    intro = "Just these documents go out. An issued document is never changed."
    form, effects = RangeForm(posted(request), runs), [issue_effect(run) for run in runs]
    form.initial["shown"] = digest_of(*(effect.digest for effect in effects))
    return _range_page(
        request, order, "Issue", stages, form, act, effect=Effect.joined(effects), blocker=blocker, intro=intro
    )


@staff_view(Right.EDIT)
def withdraw(request: ProviderRequest, pk: int) -> HttpResponse:
    order = get_object_or_404(RefundOrder.objects, pk=pk)

    def act(typed: dict[str, Any]) -> str:
        ordering.withdraw_order(request.actor, order, **typed)
        return _address(order)

    intro = (
        "Months that the order has issued stand. The others leave it, and are resettled, if at all, from their own "
        "pages. Tariff versions that cite the order stay in force."
    )
    context: dict[str, Any] = {"intro": intro, "crumbs": _crumbs(order)}
    return form_page(request, "Withdraw", WithdrawForm(posted(request)), act, submit="Withdraw the order", **context)


@staff_view()
def show_report(request: ProviderRequest, pk: int) -> HttpResponse:
    order = get_object_or_404(RefundOrder.objects, pk=pk)
    stages = read_stages(order)
    report, text = build_report(order, stages), read_text(request.GET)
    groups = [(one, own) for one, own in by_customer(report) if text.casefold() in f"{one.code} {one.name}".casefold()]
    page = page_of(request.GET, groups, CUSTOMERS_A_PAGE)
    sums = report.sum_by(lambda refund: refund.customer_id)
    return staff_page(
        request,
        "invoices/refunds/report.html",
        "Refund report",
        crumbs=_crumbs(order),
        order=order,
        report=report,
        search=text,
        page=page,
        groups=[(customer, sums[customer.pk], refunds) for customer, refunds in page],
        left_out=len(stages) - _count(stages, *WITH_FIGURES),
    )


@staff_view()
def download_report(request: ProviderRequest, pk: int, extension: str) -> FileResponse:
    order = get_object_or_404(RefundOrder.objects, pk=pk)
    sheet = report_sheet(order, build_report(order, read_stages(order)))
    return download_sheet(f"refunds-{order.first_month}-{order.last_month}", extension, sheet)


def _range_page(
    request: ProviderRequest,
    order: RefundOrder,
    verb: str,
    stages: list[MonthStage],
    form: PageForm,
    act: Any,
    **context: Any,
) -> HttpResponse:
    context |= _figures(order, stages) | {"order": order, "crumbs": _crumbs(order)}
    submit = f"{verb} {_months(stages)}" if stages else verb
    return form_page(request, verb, form, act, submit=submit, template="invoices/refunds/range.html", **context)


def _figures(order: RefundOrder, stages: list[MonthStage]) -> dict[str, Any]:
    report = build_report(order, stages)
    sums = report.sum_by(lambda refund: refund.month)
    rows = [(own, sums[own.row.month] if own.stage in WITH_FIGURES else None) for own in stages]
    return {"report": report, "rows": rows, "customer_count": len({own.customer_id for own in report.refunds})}


def _tariffs(order: RefundOrder) -> list[tuple[Tariff, list[Any], str]]:
    """Each tariff billed in the range, its versions that cite the order, and where to make one."""
    versions = list(citing_versions(order))
    given = {"start_month": order.first_month, "end_month": order.last_month, "order_reference": order.reference}
    given["next"] = _address(order)
    return [
        (
            tariff,
            [version for version in versions if version.tariff_id == tariff.pk],
            reverse(
                "tariffs:new_version",
                args=[tariff.pk],
                query={"version": tariff.version_for(order.first_month).number, **given},
            ),
        )
        for tariff in Tariff.objects.filter(billed_months__month__in=order.months.values("month"))
        .distinct()
        .prefetch_related("versions")
    ]


def _count(stages: list[MonthStage], *wanted: RefundStage) -> int:
    return sum(own.stage in wanted for own in stages)


def _asked(verb: str, months: list[Any]) -> str:
    """It stays on the page after the work has ended or failed, so it must hold then too."""
    return f"You asked to {verb} {_months(months)}."


def _months(months: list[Any]) -> str:
    return f"{len(months)} month{pluralize(len(months))}"


def _address(order: RefundOrder) -> str:
    return reverse("invoices:refund", args=[order.pk])


def _crumbs(order: RefundOrder | None = None) -> list[tuple[str, str]]:
    return [("Refund orders", reverse("invoices:refunds")), *([(order.reference, _address(order))] if order else [])]
