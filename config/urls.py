"""`admin/` and `portal/` are reached under `/p/PROVIDER/`; see customers.middleware."""

from django.contrib import admin
from django.urls import include, path

import customers.links  # noqa: F401  (registers the month converter)
from config import health

staff_pages = [
    path("", include("billing.console.urls")),
    path("", include("billing.audit.urls")),
    path("", include("billing.folders.urls")),
    path("", include("billing.disputes.urls")),
    path("", include("billing.receivables.urls")),
    path("", include("billing.invoices.urls")),
    path("", include("billing.settlement.urls")),
    path("", include("billing.intake.urls")),
    path("", include("tariffs.urls")),
    path("", include("customers.urls")),
]

urlpatterns = [
    path("health/", health.health, name="health"),
    path("ready/", health.ready, name="ready"),
    path("admin/", include(staff_pages)),
    path("admin/", admin.site.urls),
    path("portal/", include("billing.portal.urls")),
    path("api/v1/", include("billing.api.urls")),
    path("", include("customers.sign_in.urls")),
]
