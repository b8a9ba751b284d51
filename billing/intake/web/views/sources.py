"""The history of imports and edits."""

from typing import Any

from django.db.models import Count, Max, Min
from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from billing.intake.actions.reverting import revert_source
from billing.intake.models import Reversal, Upload
from billing.intake.web.requests import files_crumb
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.models import Activity, SeriesVersion, Source
from customers.platform.files import download_file
from customers.queries.hourly import read_current
from customers.web.forms.base import PageForm
from customers.web.forms.fields import ReasonField
from customers.web.paging import page_of, read_text
from customers.web.staff import READ, Done, form_page, posted, staff_page, staff_view

HISTORY_SIZE = 25


class RevertForm(PageForm):
    reason = ReasonField()


def list_history(request: ProviderRequest) -> dict[str, Any]:
    search, kind = read_text(request.GET), read_text(request.GET, "kind")
    sources = Source.objects.filter(name__icontains=search).select_related("created_by", "reversal").order_by("-pk")
    page = page_of(request.GET, sources.filter(kind=kind) if kind in Source.Kind else sources, HISTORY_SIZE)
    versions = SeriesVersion.objects.filter(source__in=[source.pk for source in page]).values("source")
    reach = versions.annotate(
        series_count=Count("series", distinct=True), name=Min("series__name"), first=Min("month"), last=Max("month")
    )
    by_source = {row["source"]: row for row in reach}
    history = [(source, by_source.get(source.pk)) for source in page]
    return {"page": page, "history": history, "search": search, "kind": kind, "kinds": Source.Kind.choices}


@staff_view(methods=READ)
def source_detail(request: ProviderRequest, source_id: int) -> HttpResponse:
    source = get_object_or_404(Source.objects, pk=source_id)
    versions = source.versions.select_related("series").defer("hours").order_by("month", "pk")
    page = page_of(request.GET, versions)
    current = {
        month: read_current(month, [version.series_id for version in page if version.month == month])
        for month in {version.month for version in page}
    }
    entries = Activity.objects.filter(subject_type=Source._meta.label_lower, subject_id=str(source.pk))
    return staff_page(
        request,
        "intake/source.html",
        source.name,
        crumbs=[files_crumb()],
        source=source,
        summary=entries.exclude(action="source.revert").values_list("summary", flat=True).first(),
        upload=Upload.objects.filter(source=source).first(),
        reversal=Reversal.objects.filter(source=source).first(),
        reverts=Reversal.objects.filter(reverted_by=source).first(),
        page=page,
        versions=[(one, int((current[one.month][one.series_id].source == source.pk).sum())) for one in page],
    )


@staff_view(methods=READ)
def source_file(request: ProviderRequest, source_id: int) -> FileResponse:
    source = get_object_or_404(Source.objects.exclude(file_sha256=""), pk=source_id)
    try:
        return download_file(request.actor.provider, source.file_sha256, source.name)
    except FileNotFoundError:
        raise Http404("The kept file is not in the file store.") from None


@staff_view(Right.EDIT)
def revert(request: ProviderRequest, source_id: int) -> HttpResponse:
    source = get_object_or_404(Source.objects, pk=source_id)
    address = reverse("intake:source", args=[source.pk])

    def act(given: dict[str, Any]) -> Done:
        revert_source(request.actor, source, reason=given["reason"])
        return Done(f"Reverted {source}.", then=address)

    intro = (
        "The hours that still come from this go back to their earlier values, or to missing, in new versions. "
        "Hours that have been replaced since stay as they are. Issued invoices do not change."
    )
    crumbs = [files_crumb(), (source.name, address)]
    form = RevertForm(posted(request))
    return form_page(request, "Revert", form, act, submit="Revert", intro=intro, crumbs=crumbs)
