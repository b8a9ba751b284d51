"""A month of one series: its chart, its hours, its versions, and the form that edits them."""

from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404

from billing.intake.actions.editing import Method, edit_hours
from billing.intake.models import Coverage, Finding
from billing.intake.queries.estimates import describe_saved
from billing.intake.queries.quantities import describe_stretches
from billing.intake.queries.tags.points import why_not_writable
from billing.intake.queries.uploads.flattening import list_priced_by_interval
from billing.intake.queries.validation.current import find_current
from billing.intake.queries.validation.inspecting import draw_days
from billing.intake.queries.validation.needs import FeedNeed, read_feeds, sum_feeds
from billing.intake.queries.validation.summary import summarise_data
from billing.intake.web.charts import Curve, Shading, draw_chart
from billing.intake.web.forms.editing import EditForm
from billing.intake.web.previews import list_shown
from billing.intake.web.requests import month_crumb, neighbours, read_number, read_span
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.models import Feed, Quality, Series, SeriesVersion, Source
from customers.models.dates import overlaps
from customers.models.resources import UNIT_MULTIPLIER
from customers.queries.hourly import Hourly, read_versions
from customers.values.fine import MILLIONTHS_PER_KW, PARTS_PER_KWH, show_exact_mwh
from customers.values.months import DAY, Month, MonthHours, stretches
from customers.values.units import Bools, divide_rounding, show_multiplier, show_price
from customers.web.paging import page_of
from customers.web.staff import FORM, staff_page, staff_view, submit_form

Kind = Series.Kind
MOST_TABS = 12
# Past this, a straight line misses the day's shape, and a like day is offered first.
LONGEST_LINE_HOURS = 3


@staff_view(methods=FORM, to_post=Right.EDIT)
def series_month(request: ProviderRequest, series_id: int, month: Month) -> HttpResponse:
    series, hours = get_object_or_404(Series.objects, pk=series_id), request.actor.provider.hours(month)
    if request.method == "POST":
        form = EditForm(request.POST, series, hours)

        def act(typed: dict[str, Any]) -> str:
            edit, seen = form.edit, read_number(request.POST, "seen_version")
            source = edit_hours(request.actor, series, month, edit, reason=typed["reason"], seen_version=seen)
            messages.success(request, f"Saved {describe_saved(source, hours)}.")
            return f"{request.path}?start={edit.hours.start}&stop={edit.hours.stop}"

        return submit_form(request, form, act) or _show(request, series, hours, form)
    return _show(request, series, hours, None)


def _show(request: ProviderRequest, series: Series, hours: MonthHours, form: EditForm | None) -> HttpResponse:
    month, is_price = hours.month, series.kind == Kind.PRICE
    versions = series.versions.filter(month=month).order_by("-number").select_related("source__created_by")
    newest = versions.count()
    number = read_number(request.GET, "version") or newest
    if number > newest:
        raise Http404
    stored, before = (_unpack(versions.filter(number=n).first(), hours) for n in (number, number - 1))
    feeds = list(series.feeds.filter(overlaps(month.first_date, month.last_date)).select_related("resource"))
    beside, siblings = _find_beside(series, feeds, hours)
    findings = find_current(request.actor.provider, series, month) if number == newest else []
    needed = _find_needed(hours, stored, findings)
    missing, estimated = needed & ~stored.known, stored.quality == Quality.ESTIMATED.value
    span = read_span(request, hours) or next(stretches(missing), None)
    form = form or EditForm(None, series, hours, initial=_suggest_edit(hours, span or range(1), stored))
    lines = [Curve("main", series.name, stored.value, stored.known)]
    bands = [Shading("gap", "Missing", missing), Shading("estimate", "Estimated", estimated)]
    chosen = Shading("chosen", "Chosen", hours.mask(span or range(0)) & ~missing & ~estimated)
    known_hours, total = int(stored.known.sum()), sum(list_shown(stored, is_price))
    dates = [month.first_date + day * DAY for day in range(month.last_date.day)]
    days = zip(dates, draw_days(hours, needed, missing, estimated), strict=True)
    shown_date = hours.local(span.start if span else 0).date()
    return staff_page(
        request,
        "intake/series.html",
        str(series),
        crumbs=[month_crumb(month)],
        series=series,
        month=month,
        data=summarise_data(request.actor.provider, month),
        is_price=is_price,
        feeds=[(feed, show_multiplier(feed.multiplier_ppm)) for feed in feeds],
        siblings=siblings,
        resource=feeds[0].resource if feeds else None,
        why_fixed=why_not_writable(series),
        span=span,
        number=number,
        is_current=number == newest,
        chart=draw_chart(hours, [beside, *lines] if beside else lines, [chosen, *bands], is_price=is_price),
        total=None if not known_hours else divide_rounding(total, known_hours) if is_price else total,
        known_hours=known_hours,
        missing_hours=int(missing.sum()),
        estimated_hours=int(estimated.sum()),
        findings=[(one, describe_stretches(hours, one.stretches)) for one in findings],
        days=[(day, state, Coverage.Day(state).label, hours.of_dates(day, day)) for day, state in days],
        shown_date=shown_date,
        beside=beside,
        rows=_list_hours(hours, hours.of_dates(shown_date, shown_date), stored, before, beside, is_price),
        intervals=_list_intervals(hours, stored, span.start, is_price) if span else [],
        is_priced_by_interval=stored.fine.intervals is not None and series.pk in list_priced_by_interval(month),
        page=page_of(request.GET, versions.defer("hours"), 10),
        form=form,
        **neighbours(month),
    )


def _unpack(version: SeriesVersion | None, hours: MonthHours) -> Hourly:
    return Hourly.of(version.hours) if version else Hourly.missing(hours.count)


def _find_needed(hours: MonthHours, stored: Hourly, findings: list[Finding]) -> Bools:
    """An hour with no value is missing only if the month needs it, which the work list knows."""
    needed = stored.known
    for finding in findings:
        for span in finding.stretches if finding.kind == Finding.Kind.GAP else ():
            needed |= hours.mask(span)
    return needed


def _find_beside(
    series: Series, feeds: list[Feed], hours: MonthHours
) -> tuple[Curve | None, list[tuple[str, FeedNeed]]]:
    """The other side of its resource, to compare with, and that resource's schedules and meters."""
    if not feeds:
        return None, []
    resource_id = feeds[0].resource_id
    by_kind = read_feeds(hours, resource=resource_id)
    siblings = [
        (str(kind.label), feed)
        for kind in (Kind.SCHEDULE, Kind.METER, Kind.MARKET)
        for feed in by_kind[resource_id, kind][:MOST_TABS]
        if feed.series_id
    ]
    if feeds[0].multiplier_ppm != UNIT_MULTIPLIER:
        return None, siblings  # it is on another scale
    are_tags = series.kind == Kind.METER
    others = by_kind[resource_id, Kind.SCHEDULE if are_tags else Kind.METER]
    versions = read_versions(feed.version_id for feed in others if feed.version_id)
    summed = sum_feeds(others, versions, hours.count, are_tags=are_tags)
    return Curve("beside", "Schedule" if are_tags else "Metered", summed.kwh, ~summed.missing), siblings


def _suggest_edit(hours: MonthHours, span: range, stored: Hourly) -> dict[str, Any]:
    gaps = list(stretches(~stored.known[span.start : span.stop]))
    return {
        "first": span.start,
        "last": span.stop - 1,
        "only_missing": bool(gaps),
        "method": Method.INTERPOLATION if max(map(len, gaps or [span])) <= LONGEST_LINE_HOURS else Method.LIKE_DAY,
        "like_date": hours.local(span.start).date() - 7 * DAY,
    }


def _list_intervals(hours: MonthHours, stored: Hourly, position: int, is_price: bool) -> list[tuple[str, str]]:
    """Each one's clock time and value, unless the hour is flat."""
    levels, clock = stored.fine.shapes(hours.count)[position].tolist(), f"{hours.local(position):%H}"
    shown = [
        f"{show_price(level)}/MWh" if is_price else f"{show_exact_mwh(level * PARTS_PER_KWH // MILLIONTHS_PER_KW)} MW"
        for level in levels
    ]
    return [(f"{clock}:{5 * at:02}", text) for at, text in enumerate(shown)] if any(levels) else []


def _list_hours(
    hours: MonthHours, day: range, stored: Hourly, before: Hourly, beside: Curve | None, is_price: bool
) -> list[dict[str, Any]]:
    sources = Source.objects.in_bulk(set(stored.source[day.start : day.stop].tolist()))
    known, known_before = stored.known, before.known
    values, earlier = list_shown(stored, is_price), list_shown(before, is_price)
    return [
        {
            "position": hour,
            "label": hours.hour_ending(hour),
            "value": values[hour] if known[hour] else None,
            "was": earlier[hour] if known_before[hour] and earlier[hour] != values[hour] else None,
            "beside": int(beside.values[hour]) if beside and beside.known[hour] else None,
            "is_estimate": stored.quality[hour] == Quality.ESTIMATED,
            "source": sources.get(int(stored.source[hour])),
        }
        for hour in day
    ]
