from django.urls import path

from billing.folders.web.views import bundles, checks, tables

app_name = "folders"
urlpatterns = [
    path("tables/", tables.list_tables, name="tables"),
    path("tables/<slug:name>/", tables.show_table, name="table"),
    path("tables/<slug:name>/import/", tables.confirm_import, name="import"),
    path("tables/<slug:name>/export.<slug:extension>", tables.download_export, name="export"),
    path("tables/<slug:name>/template.<slug:extension>", tables.download_template, name="template"),
    path("runs/<int:run_id>/bundle/", bundles.show_bundles, name="bundle"),
    path("bundles/<int:bundle_id>/download/", bundles.download_bundle, name="bundle_file"),
    path("months/runs/<int:run_id>/checks/", checks.list_checks, name="checks"),
    path("months/checks/<int:pk>/", checks.show_check, name="check"),
    path("months/checks/<int:pk>/customers/<int:customer_id>/", checks.show_customer, name="check_customer"),
    path("months/checks/<int:pk>/report.<slug:extension>", checks.download_report, name="check_report"),
]
