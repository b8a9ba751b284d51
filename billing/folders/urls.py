from django.urls import path

from billing.folders.views import bundles, tables

app_name = "folders"
urlpatterns = [
    path("admin/tables/", tables.list_tables, name="tables"),
    path("admin/tables/<slug:name>/", tables.show_table, name="table"),
    path("admin/tables/<slug:name>/import/", tables.confirm_import, name="import"),
    path("admin/tables/<slug:name>/export.<slug:extension>", tables.download_export, name="export"),
    path("admin/tables/<slug:name>/template.<slug:extension>", tables.download_template, name="template"),
    path("admin/runs/<int:run_id>/bundle/", bundles.show_bundles, name="bundle"),
    path("admin/bundles/<int:bundle_id>/download/", bundles.download_bundle, name="bundle_file"),
]
