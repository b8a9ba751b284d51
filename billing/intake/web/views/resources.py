"""A month of one resource: its summed schedule against its summed meter, and what each is made of."""

from typing import Any
from urllib.parse import urlencode

import numpy as np
from django.http import HttpResponse, HttpResponseRedirect
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.intake.models import Coverage, Finding
from billing.intake.queries.quantities import describe_stretches
from billing.intake.queries.resource_data import Addend, ResourceData, Side
from billing.intake.queries.validation.current import find_current
from billing.intake.queries.validation.inspecting import draw_days
from billing.intake.web.charts import Curve, Shading, draw_chart
from billing.intake.web.requests import month_crumb, neighbours, read_number, read_span
from customers.access.actors import ProviderRequest
from customers.models import Resource, SeriesVersion
from customers.values.dates import show_day
from customers.values.months import DAY, Month, MonthHours
from customers.values.units import Bools
from customers.web.paging import page_of
from customers.web.staff import READ, staff_page, staff_view

MOST_FINDINGS = 5
# Past this, a side's parts get no columns in the table of hours. Choosing an hour still lists them.
MOST_COLUMNS = 12


@staff_view(methods=READ)
def latest_month(request: ProviderRequest, resource_id: int) -> HttpResponse:
    """The last month, up to this one, in which it has data."""
    resource, this_month = get_object_or_404(Resource.objects, pk=resource_id), request.actor.provider.local_month()
    versions = SeriesVersion.objects.filter(series__feeds__resource=resource, month__lte=this_month)
    month = versions.order_by("-month").values_list("month", flat=True).first()
    return redirect("intake:resource", resource.pk, month or this_month)


@staff_view(methods=READ)
def resource_month(request: ProviderRequest, resource_id: int, month: Month) -> HttpResponse:
    """A cell of the coverage map gives `start` and `stop`, and goes on to the series that needs work there."""
    resource, provider = get_object_or_404(Resource.objects, pk=resource_id), request.actor.provider
    hours, findings = provider.hours(month), find_current(provider, resource, month)
    cell = read_span(request, hours)
    if cell and (address := _find_work(findings, cell, month)):
        return HttpResponseRedirect(address)
    data = ResourceData(provider, resource, month)
    whole, needed = range(hours.count), data.needed
    day, hour = _read_choice(request, hours, cell)
    span = hour or day or whole
    missing = needed & ~(data.schedule.known & data.meter.known & (data.market.known | ~data.dispatched))
    estimated = np.any([side.summed.estimated for side in (data.schedule, data.meter, data.market)], axis=0) & ~missing
    sides = [("Scheduled", data.schedule), ("Metered", data.meter)]
    curves = [
        Curve(style, title, side.summed.kwh, side.known)
        for style, (title, side) in zip(("beside", "main"), sides, strict=True)
    ]
    bands = [Shading("gap", "Missing", missing), Shading("estimate", "Estimated", estimated)]
    chosen = Shading("chosen", "Chosen", hours.mask(day or range(0)) & ~missing & ~estimated)
    dates = [month.first_date + number * DAY for number in range(month.last_date.day)]
    days = [hours.of_dates(date, date) for date in dates]
    states = draw_days(hours, needed, missing, estimated)
    spans = [range(at, at + 1) for at in day] if day else days
    columns = [_choose_columns(side, day or whole) for _, side in sides]
    tags = data.list_tags(span)
    return staff_page(
        request,
        "intake/resource.html",
        f"{resource.name} ({resource.code})" if resource.name not in ("", resource.code) else resource.code,
        crumbs=[month_crumb(month)],
        resource=resource,
        month=month,
        is_served=data.served.any(),
        findings=[(one, describe_stretches(hours, one.stretches)) for one in findings[:MOST_FINDINGS]],
        more_findings=len(findings[MOST_FINDINGS:]),
        whole=_sum_row(data, whole, [[], []]),
        missing_hours=int(missing.sum()),
        estimated_hours=int(estimated.sum()),
        chart=draw_chart(hours, curves, [chosen, *bands], is_price=False),
        days=[(date, state, Coverage.Day(state).label) for date, state in zip(dates, states, strict=True)],
        shown_date=day and hours.local(day.start).date(),
        span=span,
        when=hours.name_span(hour) if hour else show_day(hours.local(day.start).date()) if day else month.label,
        hour=hour,
        totals=[
            (noun, title, _describe_total(side, span, data, hours_needed))
            for noun, title, side, hours_needed in (
                ("Schedule", *sides[0], needed),
                ("Market schedule", "Scheduled by the market", data.market, needed & data.dispatched),
                ("Meter", *sides[1], needed),
            )
            if side is not data.market or data.dispatched.any()
        ],
        points=data.points,
        tags=page_of(request.GET, tags, 25),
        tags_parts=sum(share.counted_parts for share in tags),
        columns=[(title, addends) for (title, _), addends in zip(sides, columns, strict=True)],
        rows=[_sum_row(data, one, columns) for one in spans],
        foot=_sum_row(data, day or whole, columns),
        **neighbours(month),
    )


def _find_work(findings: list[Finding], span: range, month: Month) -> str:
    for finding in findings:
        met = [one for one in finding.stretches if one.start < span.stop and span.start < one.stop]
        if met and finding.series_id:
            query = urlencode({"start": met[0].start, "stop": met[0].stop})
            return f"{reverse('intake:series', args=[finding.series_id, month])}?{query}"
    return ""


def _read_choice(request: ProviderRequest, hours: MonthHours, cell: range | None) -> tuple[range | None, range | None]:
    """The chosen day's hours, and the chosen hour. `day` is a day of the month, and `hour` a position in the month."""
    position, number = read_number(request.GET, "hour"), read_number(request.GET, "day")
    hour = range(position, position + 1) if position is not None and position < hours.count else None
    if within := hour or cell:
        number = hours.local(within.start).day
    if not number or number > hours.month.last_date.day:
        return None, None
    date = hours.month.first_date.replace(day=number)
    return hours.of_dates(date, date), hour


def _choose_columns(side: Side, span: range) -> list[Addend]:
    """None where the sum would only repeat its one part."""
    addends = [one for one in side.addends if one.hours.start < span.stop and span.start < one.hours.stop]
    is_plain = len(addends) == 1 and not addends[0].is_multiplied
    return [] if is_plain or len(addends) > MOST_COLUMNS else addends


def _sum_row(data: ResourceData, span: range, columns: list[list[Addend]]) -> dict[str, Any]:
    totals = [side.total(span, data.needed) for side in (data.schedule, data.meter)]
    return {
        "span": span,
        "date": data.hours.local(span.start).date(),
        "label": data.hours.hour_ending(span.start),
        "clock": f"from {data.hours.local(span.start):%H:%M}",
        "sides": [
            (total, [addend.share(span, data.needed) for addend in addends])
            for total, addends in zip(totals, columns, strict=True)
        ],
        "scheduled": totals[0],
        "metered": totals[1],
        "difference_kwh": data.find_difference_kwh(span),
    }


def _describe_total(side: Side, span: range, data: ResourceData, needed: Bools) -> dict[str, Any]:
    """With the days of each part that does not last all month."""
    total, hours = side.total(span, needed), data.hours

    def describe_days(own: range) -> str:
        dates = dict.fromkeys(show_day(hours.local(at).date()) for at in (own[0], own[-1]))
        return " to ".join(dates) if len(own) < hours.count else ""

    return {"total": total, "shares": [(share, describe_days(share.addend.hours)) for share in total.shares]}
