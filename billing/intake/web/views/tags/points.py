"""Points: who holds each, and mapping, moving, unmapping and marking them."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from django.http import HttpResponse, JsonResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.intake.actions.tags.confirming import OVERTAKEN, confirm_points
from billing.intake.actions.tags.points import mark_point
from billing.intake.models import Point, TagUpload, Upload
from billing.intake.queries.tags.days import Days
from billing.intake.queries.tags.effects import digest_effect, has_effect, list_changed_months
from billing.intake.queries.tags.mapping import PointChange, is_scheduled_since, preview_points
from billing.intake.queries.tags.points import Holding, find_point, read_holdings
from billing.intake.queries.uploads.warnings import warn_of_issued_months
from billing.intake.web.forms.tags import PointForm, UnmapForm
from billing.intake.web.requests import files_crumb, read_month, read_number
from billing.intake.web.views.mapping import NAMES_OFFERED
from billing.intake.web.views.tags.lists import list_schedules
from billing.intake.web.views.tags.months import tags_crumb
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.errors import Refused
from customers.models import Resource
from customers.queries.codes import holding
from customers.web.paging import page_of, read_choice, read_text
from customers.web.staff import POST, READ, Done, attempt, posted, staff_page, staff_view, submit_form


class PointRow(NamedTuple):
    point: Point
    holdings: list[Holding]

    def holds(self, text: str) -> bool:
        return any(text in name.casefold() for name in (self.point.name, *(one.code for one in self.holdings)))


TABS: dict[str, tuple[str, Callable[[PointRow], bool]]] = {
    "all": ("All", lambda row: True),
    "mapped": ("Mapped", lambda row: bool(row.holdings)),
    "unmapped": ("Not mapped", lambda row: not row.holdings and not row.point.is_foreign),
    "foreign": ("Someone else's", lambda row: row.point.is_foreign),
}


@staff_view(methods=READ)
def point_list(request: ProviderRequest) -> HttpResponse:
    resource, search, held = _find_resource(request), read_text(request.GET), defaultdict(list)
    for one in read_holdings():
        held[one.point].append(one)
    rows = [row for point in Point.objects.all() if (row := PointRow(point, held[point.name])).holds(search.casefold())]
    if resource:
        rows = [row for row in rows if any(one.resource_id == resource.pk for one in row.holdings)]
    lists = {name: list(filter(test, rows)) for name, (_, test) in TABS.items()}
    tab = read_choice(request.GET, "show", TABS)
    page = page_of(request.GET, lists[tab])
    return staff_page(
        request,
        "intake/tags/points.html",
        f"Points of {resource}" if resource else "Points",
        crumbs=[_resource_crumb(resource) if resource else ("Tags", reverse("intake:latest_tags"))],
        resource=resource,
        tabs=[(name, label, len(lists[name])) for name, (label, _) in TABS.items()],
        tab=tab,
        search=search,
        page=page,
        rows=[(point, [(one, Days.of([one])) for one in holdings]) for point, holdings in page],
    )


@staff_view(Right.EDIT)
def map_page(request: ProviderRequest) -> HttpResponse:
    point = read_text(request.GET, "point")
    initial = {"point": point, "resource": None if point else _find_resource(request)}
    return _change_page(request, "Map or move a point", PointForm(_fill_first_day(request), initial=initial))


def _fill_first_day(request: ProviderRequest) -> QueryDict | None:
    """A point that is mapped from a list of tags, where no day is asked for, is meant for those tags."""
    if (data := posted(request)) is None or "start_date" in data or not (form := PointForm(data)).is_valid():
        return data
    staged = TagUpload.objects.filter(upload=read_number(request.GET, "upload") or 0)
    month = read_month(request)
    first_date = month.first_date if month else staged.values_list("first_date", flat=True).first()
    if first_date and is_scheduled_since(request.actor.provider, form.cleaned_data["resource"], first_date):
        data = data.copy()
        data["start_date"] = first_date.isoformat()
    return data


@staff_view(Right.EDIT)
def unmap_page(request: ProviderRequest) -> HttpResponse:
    initial = {"point": read_text(request.GET, "point")}
    return _change_page(request, "Unmap a point", UnmapForm(posted(request), initial=initial))


def _change_page(request: ProviderRequest, title: str, form: PointForm) -> HttpResponse:
    """It saves once its effect has been seen, or at once if it has none."""
    crumbs, shown = _find_way_back(request), dict[str, Any]()

    def act(given: dict[str, Any]) -> Done | None:
        others, seen = given.get("other_schedules", ""), request.POST.get("seen", "")
        preview = preview_points(request.actor.provider, [form.change], move=True, other_schedules=others)
        if not preview.changes and not form.change.resource:
            raise Refused(f"No resource holds {form.change.point} {Days.of([form.change])}.", field="point")
        if not preview.changes:
            return Done(f"Nothing changed: {given['resource']} already has {form.change.point}.", crumbs[-1][1])
        digest = digest_effect(preview)
        if seen == digest or not has_effect(preview):
            confirm_points(request.actor, [form.change], seen=digest, other_schedules=others, reason=given["reason"])
            return Done(_describe(preview.changes[0], "is now"), crumbs[-1][1])
        shown.update(
            list_schedules(request, preview.schedules, paged=False),
            effect=[_describe(preview.changes[0], "will be"), *preview.notes],
            issued=warn_of_issued_months(list_changed_months(preview)),
            seen=digest,
        )
        if seen:
            raise Refused(OVERTAKEN)
        return None

    if answer := submit_form(request, form, act):
        return answer
    point = find_point(str(form["point"].value() or ""))
    return staff_page(
        request,
        "intake/tags/point_form.html",
        title,
        form=form,
        submit="Save" if shown else "Continue",
        crumbs=crumbs,
        cancel_url=crumbs[-1][1],
        held=[(one, Days.of([one])) for one in read_holdings(point=point)] if point else [],
        **shown,
    )


def _describe(change: PointChange, verb: str) -> str:
    mapped = f"mapped to {change.resource}" if change.resource else "unmapped"
    return f"{change.point} {verb} {mapped} {Days.of([change])}."


@staff_view(Right.EDIT, methods=POST)
def mark(request: ProviderRequest) -> HttpResponse:
    name, is_foreign = request.POST.get("point", ""), "undo" not in request.POST
    with attempt(request, f"{name} is {'' if is_foreign else 'no longer '}marked as someone else's."):
        mark_point(request.actor, name, is_foreign=is_foreign)
    return redirect(_find_way_back(request)[-1][1])


@staff_view(Right.EDIT, methods=READ)
def resource_names(request: ProviderRequest) -> JsonResponse:
    found = Resource.objects.filter(holding(read_text(request.GET), "code", "name"))
    return JsonResponse({"names": list(found.values_list("code", "name")[:NAMES_OFFERED])})


def _find_resource(request: ProviderRequest) -> Resource | None:
    pk = read_number(request.GET, "resource")
    return get_object_or_404(Resource.objects, pk=pk) if pk else None


def _resource_crumb(resource: Resource) -> tuple[str, str]:
    return resource.code, reverse("console:resource", args=[resource.pk])


def _find_way_back(request: ProviderRequest) -> list[tuple[str, str]]:
    """The crumbs of the page that the address says this one was opened from."""
    if pk := read_number(request.GET, "upload"):
        upload = get_object_or_404(Upload.objects, pk=pk)
        return [files_crumb(), (upload.file_name, reverse("intake:review", args=[upload.pk]))]
    if month := read_month(request):
        return [tags_crumb(month)]
    if resource := _find_resource(request):
        return [_resource_crumb(resource), ("Points", f"{reverse('intake:points')}?resource={resource.pk}")]
    return [("Points", reverse("intake:points"))]
