"""Pages that issue a run, and hold or release one customer's invoice."""

from collections import Counter
from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.console.web.forms.deciding import ReasonForm
from billing.console.web.views.pages import find_run, month_crumbs, run_crumbs
from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import why_not_cleared, why_not_ready
from billing.invoices.actions.requesting import request_issue
from billing.invoices.models import Hold, IssueRequest
from billing.invoices.queries.approvals import Decisions
from billing.invoices.queries.effects.charges import release_effect
from billing.invoices.queries.effects.effect import Effect
from billing.invoices.queries.effects.issues import issue_effect
from billing.invoices.queries.treatments import Treatments, name_documents
from billing.invoices.web.forms.effects import NOT_YET, EffectForm
from billing.settlement.models import IssuedRun, Run
from billing.settlement.queries.runs import why_not_issuable
from customers.access.actors import Actor, ProviderRequest
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.models import Customer
from customers.values.months import Month
from customers.values.wording import count_of
from customers.web.staff import Done, form_page, posted, staff_page, staff_view


@staff_view(Right.ISSUE)
def issue(request: ProviderRequest, run_id: int) -> HttpResponse:
    run = find_run(run_id)
    if request.method == "POST":
        try:
            if news := _issue_as_shown(request.actor, run, EffectForm(request.POST)):
                messages.success(request, news)
                return redirect("console:month", run.month)
        except Refused as refusal:
            messages.error(request, f"Nothing was issued. {refusal.message}")
        return redirect("console:issue", run.pk)
    asked = IssueRequest.objects.filter(run=run).first()
    if IssuedRun.objects.filter(run=run).exists():
        return redirect("console:month", run.month)
    if asked and not asked.failure:
        return staff_page(request, "console/run/issuing.html", "Issue", crumbs=run_crumbs(run), run=run, asked=asked)
    fault, decisions = why_not_issuable(run), Decisions([run])
    effect, decision = Effect() if fault else issue_effect(run), decisions.standing(run)
    today = run.provider.local_date()
    return staff_page(
        request,
        "console/run/issue.html",
        "Issue",
        crumbs=run_crumbs(run),
        run=run,
        failure=asked.failure if asked else "",
        blocker=why_not_cleared(run) or effect.blocker,
        decision=decision,
        rejections=[own for own in decisions.unanswered(run) if own != decision],
        form=EffectForm().showing(effect),
        effect=effect,
        sent_count=len(effect.documents),
        counts=Counter(str(bill.billing) for bill in effect.documents),
        issue_date=today,
        due_date=today + timedelta(days=run.provider.payment_days),
    )


def _issue_as_shown(actor: Actor, run: Run, form: EffectForm) -> str | None:
    """What was done, or None if a worker is doing it."""
    with provider_lock(actor.provider):
        if IssuedRun.objects.filter(run=run).exists():
            return f"{run} is issued. Nothing was sent twice."
        invoices = request_issue(actor, run, shown=(form.is_valid() and form.cleaned_data["shown"]) or NOT_YET)
    if invoices is None:
        return None
    series = [[one.number for one in invoices if one.is_invoiced == invoiced] for invoiced in (True, False)]
    numbers = " and ".join(" to ".join(dict.fromkeys((own[0], own[-1]))) for own in series if own)
    return f"Issued {run}: {count_of(len(invoices), 'document')}{f', {numbers}' if numbers else ''}."


def _noun(month: Month, customer: Customer) -> str:
    return name_documents([Treatments([month], customer.pk).of(customer.pk, month)])


@staff_view(Right.ISSUE)
def hold(request: ProviderRequest, run_id: int, customer_id: int) -> HttpResponse:
    run, customer = find_run(run_id), get_object_or_404(Customer, pk=customer_id)
    back = reverse("console:run_customers" if why_not_ready(run) else "console:issue", args=[run.pk])
    noun = _noun(run.month, customer)

    def act(typed: dict[str, Any]) -> Done:
        hold_invoice(request.actor, run, customer, **typed)
        return Done(f"The {noun} of {customer} for {run.month.label} is held.", then=back)

    intro = (
        f"The rest of {run.month.label} can go out without {customer}. "
        f"Its {noun} gets no number and is not sent until someone releases it."
    )
    context: dict[str, Any] = {"intro": intro, "cancel_url": back, "crumbs": run_crumbs(run)}
    form = ReasonForm(posted(request))
    return form_page(request, f"Hold {customer.name}", form, act, submit="Hold", **context)


@staff_view(Right.ISSUE)
def release(request: ProviderRequest, hold_id: int) -> HttpResponse:
    held = get_object_or_404(Hold.objects.select_related("customer", "held_by"), pk=hold_id)
    back = reverse("console:month", args=[held.month])
    if held.released_at:
        messages.error(request, "This hold has already been released.")
        return redirect(back)

    def act(typed: dict[str, Any]) -> Done:
        issued = f" {one.title} {one.number} is issued." if (one := release_hold(request.actor, held, **typed)) else ""
        return Done(f"Released {held.customer}.{issued}", then=back)

    effect = release_effect(request.actor.provider, held)
    count = len(effect.documents)
    return form_page(
        request,
        f"Release {held.customer.name}",
        EffectForm(posted(request)).showing(effect),
        act,
        submit=f"Release, and issue {count_of(count, 'document')}" if count else "Release",
        template="console/month/release.html",
        crumbs=month_crumbs(held.month),
        hold=held,
        noun=_noun(held.month, held.customer),
        effect=effect,
        blocker=effect.blocker,
        cancel_url=back,
    )
