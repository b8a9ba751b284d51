"""The pages of one event."""

from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from billing.settlement.actions.returns import decide_return_energy
from billing.settlement.models import Event
from billing.settlement.models.event_kinds import EVENT_KINDS
from billing.settlement.queries.events.effects import Effects
from billing.settlement.queries.events.outlook import look_ahead
from billing.settlement.queries.events.overlaps import describe_overlaps
from billing.settlement.queries.events.periods import describe_period
from billing.settlement.web.forms.events import DecisionForm, DeletionForm, EventForm, PeriodForm
from billing.settlement.web.views.event_lists import LISTED_KINDS, event_rows
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.actions.checking import Way
from customers.actions.records import enter_record, remove_record
from customers.errors import Remark
from customers.values.months import Month
from customers.web.staff import form_page, posted, show_warnings, staff_view

CHANGING_A_REQUEST = (
    "This is the customer's request. They are mailed your change, and see it beside what they asked for."
)


@staff_view(Right.EDIT)
def add_event(request: ProviderRequest, month: Month, kind: str) -> HttpResponse:
    if kind not in LISTED_KINDS:
        raise Http404
    event = Event(kind=kind)
    return _event_form(request, event, month, event.traits.add)


@staff_view(Right.EDIT)
def change_event(request: ProviderRequest, event_id: int) -> HttpResponse:
    event = get_object_or_404(Event, pk=event_id, kind__in=LISTED_KINDS)
    return _event_form(request, event, _month_of(request, event), f"Change {event.traits.noun}")


@staff_view(Right.EDIT)
def remove_event(request: ProviderRequest, event_id: int) -> HttpResponse:
    event = get_object_or_404(Event, pk=event_id, kind__in=LISTED_KINDS)
    month = _month_of(request, event)

    def act(data: dict[str, Any]) -> str:
        return _report(request, "Deleted", event, remove_record(request.actor, event, Way.FORM, reason=data["reason"]))

    title = f"Delete {event.traits.noun}"
    return _page(request, event, month, title, DeletionForm(posted(request), record=event), act, submit="Delete")


@staff_view(Right.EDIT)
def decide_request(request: ProviderRequest, event_id: int) -> HttpResponse:
    event = get_object_or_404(
        Event, pk=event_id, kind__in=[value for value, kind in EVENT_KINDS.items() if kind.requested]
    )

    def act(data: dict[str, Any]) -> str:
        # A page of release 0.1.0 sends the status that it showed.
        seen = Event(pk=event.pk, status=request.POST.get("seen_status", event.status))
        decided = decide_return_energy(request.actor, seen, approve=data["decision"] == "approve", note=data["note"])
        effect = Effects(request.actor.provider, [decided]).of(decided)
        warnings = effect.warnings if decided.status == Event.Status.APPROVED else effect.issued
        return _report(request, decided.get_status_display(), decided, [Remark("", text) for text in warnings])

    form = DecisionForm(posted(request), record=event)
    return _page(
        request,
        event,
        _month_of(request, event),
        f"Decide on {event.traits.noun}",
        form,
        act,
        submit="Save",
        template="settlement/event_decide.html",
        outlook=event.resource and look_ahead(request.actor.provider, event, event.resource),
    )


def _event_form(request: ProviderRequest, event: Event, month: Month, title: str) -> HttpResponse:
    form = EventForm(request.actor.provider, event, posted(request))
    if not event.pk and not form.is_bound:
        # A dispute links here with its resource and hours.
        form.initial = {name: request.GET[name] for name in request.GET.keys() & {"resource", *PeriodForm.base_fields}}

    def act(_: dict[str, Any]) -> str:
        form.filled_event()
        if form.changed_data:
            form.ask([Remark("", words) for words in describe_overlaps(request.actor.provider, event)])
        return _report(request, "Saved", event, enter_record(request.actor, event, Way.FORM))

    return _page(
        request,
        event,
        month,
        title,
        form,
        act,
        submit="Save",
        template="settlement/event_form.html",
        intro=CHANGING_A_REQUEST if event.requested_for_id else event.traits.intro,
    )


def _page(request: ProviderRequest, event: Event, month: Month, *form_args: Any, **context: Any) -> HttpResponse:
    address = reverse("settlement:events", args=[month])
    context.setdefault("template", "settlement/event_action.html")
    return form_page(
        request,
        *form_args,
        crumbs=[(f"Events in {month.label}", address)],
        rows=event_rows(request.actor.provider, Event.objects.filter(pk=event.pk)),
        **context,
    )


def _report(request: ProviderRequest, verb: str, event: Event, warnings: list[Remark]) -> str:
    """Say what was done and what it will not do, and give the address of the event's month."""
    provider = request.actor.provider
    subject = f" for {event.resource}" if event.resource_id else ""
    messages.success(request, f"{verb} {event.traits.noun}{subject}, {describe_period(provider, event)}.")
    show_warnings(request, event, warnings)
    return reverse("settlement:events", args=[_month_of(request, event)])


def _month_of(request: ProviderRequest, event: Event) -> Month:
    return request.actor.provider.local_month(event.starts_at)
