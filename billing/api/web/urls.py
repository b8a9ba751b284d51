from django.urls import path, re_path
from rest_framework.routers import SimpleRouter

from billing.api.web.endpoints import (
    batches,
    bundles,
    customers,
    disputes,
    events,
    host,
    hours,
    identity,
    invoices,
    payments,
    resources,
    results,
    runs,
    tariffs,
)
from billing.api.web.endpoints.tags import listing, points, posting
from billing.api.web.protocol.errors import no_such_route
from billing.api.web.views import documentation

COLLECTIONS = {
    "customers": customers.Customers,
    "resources": resources.Resources,
    "resource-changes": resources.ResourceChanges,
    "feeds": resources.Feeds,
    "series": hours.AllSeries,
    "hours": hours.Hours,
    "tags": posting.Tags,
    "points": points.Points,
    "indexes": tariffs.Indexes,
    "tariffs": tariffs.Tariffs,
    "tariff-versions": tariffs.TariffVersions,
    "agreements": tariffs.Agreements,
    "events": events.Events,
    "adjustments": events.Adjustments,
    "host-statements": host.HostStatements,
    "host-rules": host.HostRules,
    "host-results": host.HostResults,
    "runs": runs.Runs,
    "drafts": results.Drafts,
    "lines": results.Lines,
    "bundles": bundles.Bundles,
    "invoices": invoices.Invoices,
    "invoice-lines": invoices.InvoiceLines,
    "billing-batches": batches.BillingBatches,
    "billing-lines": batches.BillingLines,
    "payments": payments.Payments,
    "disputes": disputes.Disputes,
    "dispute-messages": disputes.Messages,
    "dispute-attachments": disputes.Attachments,
}

router = SimpleRouter()
for name, endpoint in COLLECTIONS.items():
    router.register(name, endpoint, basename=name)

app_name = "api"
urlpatterns = [
    path("", documentation.Docs.as_view(), name="docs"),
    path("schema/", documentation.schema, name="schema"),
    path("me/", identity.Identity.as_view({"get": "me"}), name="me"),
    *router.urls,
    path("months/<month:month>/check/", runs.Months.as_view({"get": "check"}), name="months-check"),
    path(
        "months/<month:month>/streaks/",
        events.Streaks.as_view({"get": "streaks", "post": "decide"}),
        name="months-streaks",
    ),
    path("months/<month:month>/tags/", listing.MonthTags.as_view({"get": "tags"}), name="months-tags"),
    path(
        "months/<month:month>/unmapped-points/",
        listing.MonthPoints.as_view({"get": "unmapped"}),
        name="months-unmapped-points",
    ),
    path(
        "runs/<int:id>/resources/<int:resource>/hours/<int:position>/",
        results.SettledHours.as_view({"get": "hour"}),
        name="runs-hour",
    ),
    re_path("", no_such_route, name="not-found"),
]
