"""The billing feed: what waits, and the batches."""

from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.invoices.actions.feeding import confirm_loaded, make_batch
from billing.invoices.models import BillingBatch
from billing.invoices.queries.feed import batch_statements, find_waiting, waiting_statements
from billing.invoices.web.downloads import download_batch
from billing.invoices.web.forms.effects import NOT_YET
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.web.paging import page_of
from customers.web.staff import POST, READ, attempt, staff_page, staff_view

TITLE = "Billing feed"
BATCHES_A_PAGE = 12


@staff_view(methods=READ)
def show_feed(request: ProviderRequest) -> HttpResponse:
    batches = BillingBatch.objects.select_related("made_by", "loading")
    return staff_page(
        request,
        "invoices/feed/list.html",
        TITLE,
        waiting=find_waiting(),
        page=page_of(request.GET, waiting_statements().defer("energy_accounts")),
        batches=page_of(request.GET, batches, BATCHES_A_PAGE, name="batches"),
    )


@staff_view(Right.ISSUE, methods=POST)
def make(request: ProviderRequest) -> HttpResponse:
    batch = None
    with attempt(request, "The batch is made. Download it, load it into your billing system, and mark it as loaded."):
        batch = make_batch(request.actor, shown=request.POST.get("shown", NOT_YET))
    return redirect("invoices:batch", batch.pk) if batch else redirect("invoices:feed")


@staff_view(methods=READ)
def show_batch(request: ProviderRequest, pk: int) -> HttpResponse:
    batch = get_object_or_404(BillingBatch.objects.select_related("made_by", "loading__confirmed_by"), pk=pk)
    return staff_page(
        request,
        "invoices/feed/batch.html",
        str(batch),
        batch=batch,
        page=page_of(request.GET, batch_statements(batch).defer("energy_accounts")),
        crumbs=[(TITLE, reverse("invoices:feed"))],
    )


@staff_view(methods=READ)
def download(request: ProviderRequest, pk: int, extension: str) -> FileResponse:
    return download_batch(request.actor, get_object_or_404(BillingBatch.objects, pk=pk), extension)


@staff_view(Right.ISSUE, methods=POST)
def mark_loaded(request: ProviderRequest, pk: int) -> HttpResponse:
    batch = get_object_or_404(BillingBatch.objects, pk=pk)
    with attempt(request, f"{batch} is marked as loaded."):
        confirm_loaded(request.actor, batch)
    return redirect("invoices:batch", pk)
