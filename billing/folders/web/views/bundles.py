from django import forms
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse

from billing.folders.actions.bundles.requests import request_bundle, take_bundle
from billing.folders.models import Bundle
from billing.settlement.models import Run
from customers.access.actors import ProviderRequest
from customers.web.forms.base import PageForm
from customers.web.staff import POST, form_page, posted, staff_view

LISTED_BUNDLES = 20


class BundleForm(PageForm):
    with_sources = forms.BooleanField(
        label="Include the source files",
        required=False,
        help_text="The schedule, meter and price files, whole, as they were loaded. They can be large.",
    )


@staff_view()
def show_bundles(request: ProviderRequest, run_id: int) -> HttpResponse:
    run = get_object_or_404(Run, pk=run_id)

    def build(chosen: dict[str, bool]) -> str:
        request_bundle(request.actor, run, **chosen)
        return reverse("folders:bundle", args=[run.pk])

    bundles = list(run.bundles.select_related("requested_by", "provider")[:LISTED_BUNDLES])
    return form_page(
        request,
        f"Audit bundle of {run}",
        BundleForm(posted(request)),
        build,
        submit="Build the bundle",
        template="folders/bundles.html",
        run=run,
        bundles=bundles,
    )


@staff_view(methods=POST)
def download_bundle(request: ProviderRequest, bundle_id: int) -> HttpResponseBase:
    bundle = get_object_or_404(Bundle, pk=bundle_id, state=Bundle.State.READY)
    return take_bundle(request.actor, bundle)
