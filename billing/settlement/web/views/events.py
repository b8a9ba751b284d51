"""The pages of one event."""

from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from billing.settlement.actions.events import delete_event, save_event
from billing.settlement.actions.returns import decide_return_energy
from billing.settlement.models import Event
from billing.settlement.queries.events.effects import Effects
from billing.settlement.queries.events.periods import describe_period
from billing.settlement.web.forms.events import DecisionForm, DeletionForm, EventForm, PeriodForm
from billing.settlement.web.views.event_lists import LISTED_KINDS, event_rows
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.models import Resource
from customers.values.months import Month
from customers.web.staff import form_page, posted, staff_view

# With more resources than this, the page suggests no codes.
MAX_SUGGESTIONS = 500
TITLES = {
    "directive": "Add a directive",
    "intentional": "Add an intentional deviation",
    "constraint": "Add an operating constraint",
    "return_energy": "Add return energy",
}
INTROS = {
    "directive": "Deviation that follows a directive is settled apart from the bands, where the tariff says so.",
    "intentional": "Where the tariff says so, short energy in these hours costs more and long energy earns nothing.",
    "constraint": "It applies to every resource. Where the tariff says so, long energy in these hours earns nothing.",
    "return_energy": "Approved return energy moves the energy account, and does not count as deviation.",
}


@staff_view(Right.EDIT)
def add_event(request: ProviderRequest, month: Month, kind: str) -> HttpResponse:
    if kind not in LISTED_KINDS:
        raise Http404
    return _event_form(request, Event(kind=kind), month, TITLES[kind])


@staff_view(Right.EDIT)
def change_event(request: ProviderRequest, event_id: int) -> HttpResponse:
    event = get_object_or_404(Event, pk=event_id, kind__in=LISTED_KINDS)
    return _event_form(request, event, _month_of(request, event), f"Change {event.get_kind_display().lower()}")


@staff_view(Right.EDIT)
def remove_event(request: ProviderRequest, event_id: int) -> HttpResponse:
    event = get_object_or_404(Event, pk=event_id, kind__in=LISTED_KINDS)
    month = _month_of(request, event)

    def act(data: dict[str, Any]) -> str:
        delete_event(request.actor, event, reason=data["reason"])
        return _report(request, "Deleted", event)

    title = f"Delete {event.get_kind_display().lower()}"
    return _page(request, event, month, title, DeletionForm(posted(request)), act, submit="Delete")


@staff_view(Right.EDIT)
def decide_request(request: ProviderRequest, event_id: int) -> HttpResponse:
    event = get_object_or_404(Event, pk=event_id, kind=Event.Kind.RETURN_ENERGY)

    def act(data: dict[str, Any]) -> str:
        seen = Event(pk=event.pk, status=data["seen_status"])
        decided = decide_return_energy(request.actor, seen, approve=data["decision"] == "approve", note=data["note"])
        return _report(request, decided.get_status_display(), decided)

    form = DecisionForm(posted(request), initial={"seen_status": event.status})
    return _page(request, event, _month_of(request, event), "Decide on return energy", form, act, submit="Save")


def _event_form(request: ProviderRequest, event: Event, month: Month, title: str) -> HttpResponse:
    form = EventForm(request.actor.provider, event, posted(request))
    if not event.pk and not form.is_bound:
        # A dispute links here with its resource and hours.
        form.initial = {name: request.GET[name] for name in request.GET.keys() & {"resource", *PeriodForm.base_fields}}
    resources = list(Resource.objects.values_list("code", "name")[: MAX_SUGGESTIONS + 1])
    return _page(
        request,
        event,
        month,
        title,
        form,
        lambda _: _report(request, "Saved", save_event(request.actor, form.filled_event())),
        submit="Save",
        template="settlement/event_form.html",
        intro=INTROS[event.kind],
        suggestions=resources if len(resources) <= MAX_SUGGESTIONS else [],
    )


def _page(request: ProviderRequest, event: Event, month: Month, *form_args: Any, **context: Any) -> HttpResponse:
    address = reverse("settlement:events", args=[month])
    context.setdefault("template", "settlement/event_action.html")
    return form_page(
        request,
        *form_args,
        crumbs=[(f"Events in {month.label}", address)],
        cancel_url=address,
        rows=event_rows(request.actor.provider, Event.objects.filter(pk=event.pk)),
        **context,
    )


def _report(request: ProviderRequest, verb: str, event: Event) -> str:
    """Say what was done and what it will not do, and give the address of the event's month."""
    provider = request.actor.provider
    subject = f" for {event.resource}" if event.resource_id else ""
    messages.success(
        request, f"{verb} {event.get_kind_display().lower()}{subject}, {describe_period(provider, event)}."
    )
    effect = Effects(provider, [event]).of(event)
    for warning in effect.issued if verb in ("Deleted", "Refused") else effect.warnings:
        messages.warning(request, warning)
    return reverse("settlement:events", args=[_month_of(request, event)])


def _month_of(request: ProviderRequest, event: Event) -> Month:
    return request.actor.provider.local_month(event.starts_at)
