"""The report of undistributed pool money, and the page that allocates it."""

from typing import Any

from django import forms
from django.http import Http404, HttpResponse
from django.urls import reverse

from billing.invoices.actions.pool.allocating import allocate_pool
from billing.invoices.models import PoolAllocation
from billing.invoices.queries.effects.allocations import Recipient, allocation_effect, beneath_pool, plan_allocation
from billing.invoices.queries.pool import (
    allocated_by_hour,
    left_by_hour,
    list_pool_months,
    name_hours,
    pool_run,
    share_documents,
    undistributed_by_hour,
)
from billing.invoices.web.forms.effects import EffectForm
from billing.settlement.models import Run
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.errors import refuse_for
from customers.models import Customer
from customers.values.months import Month
from customers.values.units import show_money
from customers.values.wording import count_of
from customers.web.forms.fields import AmountField, CodeField, ReasonField
from customers.web.navigation import sidebar_title
from customers.web.paging import page_of
from customers.web.staff import Done, form_page, posted, staff_page, staff_view

NAMED_SHARES = 20


class AllocationForm(EffectForm):
    seen_left_cents = forms.IntegerField(widget=forms.HiddenInput)
    to = forms.ChoiceField(
        label="Allocate to",
        widget=forms.RadioSelect,
        choices=[("customer", "One customer"), *((own.name.lower(), own.value) for own in Recipient)],
    )
    customer = CodeField(Customer, label="If one customer, which", required=False)
    amount_cents = AmountField(
        required=False,
        help_text="Leave it blank for all that is left in the hours below. Less is taken from the earliest first.",
    )
    reason = ReasonField(help_text="Printed on each credit.")
    positions = forms.TypedMultipleChoiceField(
        label="Hours", coerce=int, required=False, widget=forms.CheckboxSelectMultiple
    )

    def __init__(self, data: Any, run: Run) -> None:
        self.left = left_by_hour(run)
        super().__init__(data, initial={"positions": sorted(self.left)})
        self.fields["positions"].choices = [  # type: ignore[attr-defined]
            (position, f"{run.hours.name(position)}: {show_money(cents)}")
            for position, cents in sorted(self.left.items())
        ]

    def clean(self) -> dict[str, Any]:
        typed = self.cleaned_data
        if self.errors.keys() & {"to", "customer"}:
            return typed
        customer = typed.pop("customer")
        if (typed["to"] == "customer") != bool(customer):
            self.add_error(
                "customer",
                "Choose One customer above, or leave this blank." if customer else "Choose the customer.",
            )
        else:
            typed["to"] = customer or Recipient[typed["to"].upper()]
        return typed


@staff_view()
def list_months(request: ProviderRequest) -> HttpResponse:
    months = list_pool_months()
    page = page_of(request.GET, sorted(months, key=lambda own: not own.left_cents))
    left_cents = sum(own.left_cents for own in months)
    return staff_page(
        request, "invoices/pool/list.html", sidebar_title(request, "invoices:list"), page=page, left_cents=left_cents
    )


@staff_view()
def show_month(request: ProviderRequest, month: Month) -> HttpResponse:
    run = _find_run(month)
    allocations = PoolAllocation.objects.filter(month=month).select_related("allocated_by", "run")
    allocations = allocations.prefetch_related("shares__customer")
    undistributed, allocated = undistributed_by_hour(run), allocated_by_hour(allocations)
    hours = [
        (run.hours.name(position), cents, allocated[position], cents - allocated[position])
        for position, cents in sorted(undistributed.items())
    ]
    documents = share_documents(month)
    history = [
        (
            allocation,
            name_hours(dict(allocation.hour_cents), run.hours),
            [(share, documents.get(share.once_key)) for share in allocation.shares.all()[:NAMED_SHARES]],
            max(len(allocation.shares.all()) - NAMED_SHARES, 0),
        )
        for allocation in allocations
    ]
    return staff_page(
        request,
        "invoices/pool/month.html",
        month.label,
        crumbs=[("Undistributed pool", reverse("invoices:pool"))],
        run=run,
        undistributed_cents=undistributed.total(),
        allocated_cents=allocated.total(),
        left_cents=undistributed.total() - allocated.total(),
        page=page_of(request.GET, hours),
        history=history,
    )


@staff_view(Right.ISSUE)
def allocate(request: ProviderRequest, month: Month) -> HttpResponse:
    address = reverse("invoices:pool_month", args=[month])

    form, beneath = AllocationForm(posted(request), _find_run(month)), beneath_pool(month)
    context: dict[str, Any] = {
        "left_cents": form.left.total(),
        "blocker": beneath.blocker if form.left else f"{month.label} has no undistributed pool money left.",
        "crumbs": [("Undistributed pool", reverse("invoices:pool")), (month.label, address)],
        "cancel_url": address,
    }
    template = "invoices/pool/allocate.html"

    def act(typed: dict[str, Any]) -> Done | HttpResponse:
        plan = plan_allocation(month, **{name: typed[name] for name in typed.keys() - {"reason", "shown"}})
        effect, amount = allocation_effect(plan), show_money(plan.allocation.amount_cents)
        if typed["shown"] not in (None, effect.digest):
            refuse_for(effect.blocker)
            submit = f"Allocate {amount}, with {count_of(len(effect.documents), 'credit')}"
            return staff_page(
                request, template, "Allocate", form=form.showing(effect), submit=submit, effect=effect, **context
            )
        allocate_pool(request.actor, month, **typed)
        return Done(f"Allocated {amount}.", then=address)

    return form_page(
        request, "Allocate", form, act, submit="Work out the shares", template=template, effect=beneath, **context
    )


def _find_run(month: Month) -> Run:
    if run := pool_run(month):
        return run
    raise Http404
