"""The pages that list events: a month's, with its spill calendar, and the requests that wait."""

from calendar import SUNDAY, Calendar
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from django.contrib import messages
from django.db.models import Count
from django.http import HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect
from django.urls import reverse

from billing.settlement.actions.spills import change_spill_days
from billing.settlement.models import Event, IssuedRun
from billing.settlement.models.event_kinds import EVENT_KINDS
from billing.settlement.queries.events.effects import Effect, Effects, warn_of_issue
from billing.settlement.queries.events.listing import events_in, spill_days, waiting_requests
from billing.settlement.queries.events.periods import count_hours, describe_period
from billing.settlement.queries.events.requests import describe_asked
from billing.settlement.queries.turns import next_month
from billing.settlement.web.forms.events import SpillDaysForm
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.errors import Refused
from customers.models import Provider
from customers.queries.codes import holding
from customers.values.dates import show_day
from customers.values.months import Month
from customers.web.paging import page_of, read_text
from customers.web.staff import POST, attempt, staff_page, staff_view

LISTED_KINDS = [value for value, kind in EVENT_KINDS.items() if not kind.whole_days]


@dataclass(frozen=True)
class EventRow:
    event: Event
    period: str
    hour_count: int
    effect: Effect
    asked: str

    @property
    def covers(self) -> str:
        return self.event.traits.describe(self.event.hourly_kwh)


def event_rows(provider: Provider, events: Iterable[Event], month: Month | None = None) -> list[EventRow]:
    listed = list(events)
    effects = Effects(provider, listed)
    return [
        EventRow(
            event,
            describe_period(provider, event),
            count_hours(provider, event),
            effects.of(event, month or provider.local_month(event.starts_at)),
            describe_asked(provider, event),
        )
        for event in listed
    ]


@staff_view()
def open_events(request: ProviderRequest) -> HttpResponse:
    """Go to the month asked for, or else to the one being closed."""
    provider = request.actor.provider
    month = next_month(provider) or provider.local_month().plus(-1)
    with suppress(ValueError):
        month = Month(request.GET.get("month", ""))
    return HttpResponseRedirect(reverse("settlement:events", args=[month]))


@staff_view()
def month_events(request: ProviderRequest, month: Month) -> HttpResponse:
    provider = request.actor.provider
    events = events_in(provider, month).filter(kind__in=LISTED_KINDS)
    if search := read_text(request.GET):
        events = events.filter(holding(search, "resource__code", "reason", "authority"))
    counts = dict(events.order_by().values_list("kind").annotate(Count("pk")))
    kind = request.GET.get("kind") if request.GET.get("kind") in LISTED_KINDS else None
    page = page_of(request.GET, events.filter(kind=kind) if kind else events)
    return staff_page(
        request,
        "settlement/events.html",
        f"Events in {month.label}",
        crumbs=[(month.label, reverse("console:month", args=[month]))],
        month=month,
        previous_month=_step(month, -1),
        next_month=_step(month, 1),
        issued=warn_of_issue([month.label]) if IssuedRun.latest_of(month) else "",
        waiting_count=waiting_requests().count(),
        search=search,
        kind=kind,
        kinds=[(EVENT_KINDS[each], counts.get(each, 0)) for each in LISTED_KINDS],
        total_count=sum(counts.values()),
        page=page,
        rows=event_rows(provider, page, month),
        weeks=Calendar(SUNDAY).monthdatescalendar(month.first_date.year, month.first_date.month),
        spill_days=sorted(spill_days(provider, month)),
        spill_effect=Effects(provider, []).of_kind(Event.Kind.SPILL, month),
    )


@staff_view(Right.EDIT, methods=POST)
def save_spill_days(request: ProviderRequest, month: Month) -> HttpResponse:
    with attempt(request):
        form = SpillDaysForm(month, request.POST)
        if not form.is_valid():
            raise Refused(f"Choose days in {month.label}.")
        days, shown = set(form.cleaned_data["days"]), set(form.cleaned_data["shown"])
        change_spill_days(request.actor, add=days - shown, remove=shown - days)
        now = set(spill_days(request.actor.provider, month))
        if others := sorted(now ^ days):
            changes = "; ".join(f"{show_day(day)} was {'added' if day in now else 'removed'}" for day in others)
            messages.warning(request, f"Someone else's changes since you opened the page are kept: {changes}.")
        messages.success(request, f"{month.label} has {len(now) or 'no'} spill {'day' if len(now) == 1 else 'days'}.")
    return redirect("settlement:events", month)


@staff_view()
def return_requests(request: ProviderRequest) -> HttpResponse:
    page = page_of(request.GET, waiting_requests())
    return staff_page(
        request,
        "settlement/return_requests.html",
        "Return energy to decide",
        crumbs=[("Events", reverse("settlement:open_events"))],
        page=page,
        rows=event_rows(request.actor.provider, page),
    )


def _step(month: Month, months: int) -> Month | None:
    with suppress(ValueError):
        return month.plus(months)
    return None
