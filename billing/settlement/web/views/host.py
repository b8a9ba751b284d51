"""A month's host charges: each code with its rule, how the latest run passed it on, and the statements."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import redirect

from billing.intake.models import HostStatement
from billing.intake.queries.host.stored import standing_parts
from billing.intake.web.requests import neighbours
from billing.settlement.models import HostRule, Run
from billing.settlement.queries.host.freezing import HostFreezer
from billing.settlement.queries.host.reconciling import reconcile_host, suggest_rules
from billing.settlement.queries.staleness import is_stale
from billing.settlement.web.forms.host import NewRulesForm
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.actions.checking import Way
from customers.actions.records import save_records
from customers.values.months import Month
from customers.values.wording import count_of
from customers.web.paging import page_of
from customers.web.staff import FORM, READ, Done, posted, show_warnings, staff_page, staff_view, submit_form

RULES_AT_ONCE = 100


@staff_view(methods=READ)
def latest_month(request: ProviderRequest) -> HttpResponse:
    """The last month that has ended and has charges."""
    this_month = request.actor.provider.local_month()
    months = standing_parts().filter(month__lt=this_month).order_by("-month").values_list("month", flat=True)
    return redirect("settlement:host_charges", months.first() or this_month.plus(-1))


@staff_view(methods=FORM, to_post=Right.EDIT)
def month_charges(request: ProviderRequest, month: Month) -> HttpResponse:
    freezer = HostFreezer(request.actor.provider.hours(month))
    codes = list(freezer.freeze())
    unruled = [frozen.code for frozen in codes if not frozen.rule]
    form = NewRulesForm(posted(request), suggest_rules(month, unruled[:RULES_AT_ONCE]))

    def act(_: dict[str, Any]) -> Done:
        for rule, verdict in zip(form.rules, save_records(request.actor, form.rules, Way.FORM), strict=True):
            show_warnings(request, rule, verdict.warnings)
        return Done(f"Saved {count_of(len(form.rules), 'rule')}.", request.path)

    if done := submit_form(request, form, act):
        return done
    rules, run = HostRule.in_force(month), Run.settled().filter(month=month).first()
    statements = HostStatement.objects.filter(parts__month=month).distinct().select_related("created_by", "withdrawal")
    return staff_page(
        request,
        "settlement/host_charges.html",
        f"Host charges, {month.label}",
        month=month,
        codes=[(frozen, rules.get(frozen.code.casefold()), freezer.row_cents[frozen.code]) for frozen in codes],
        total_cents=sum(frozen.amount_cents for frozen in codes),
        rows_cents=sum(freezer.row_cents.values()),
        unruled_count=len(unruled),
        problems=[problem for problem in freezer.problems if problem.kind != "host_rule"],
        form=form,
        run=run,
        host=reconcile_host(run) if run else None,
        run_is_stale=bool(run and (codes or run.manifest.host_codes) and is_stale(run)),
        page=page_of(request.GET, statements, 20),
        **neighbours(month),
    )
