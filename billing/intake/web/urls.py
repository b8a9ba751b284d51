from django.urls import path

from billing.intake.web.views import host, mapping, months, profiles, resources, reverts, series, sources, uploads
from billing.intake.web.views.tags import months as tag_months
from billing.intake.web.views.tags import points, review

app_name = "intake"
urlpatterns = [
    path("data/", months.latest_month, name="latest"),
    path("data/<month:month>/", months.month_data, name="month"),
    path("data/<month:month>/check/", months.check, name="check"),
    path("data/<month:month>/read-again/", reverts.refine, name="refine"),
    path("data/resources/<int:resource_id>/", resources.latest_month, name="resource_latest"),
    path("data/resources/<int:resource_id>/<month:month>/", resources.resource_month, name="resource"),
    path("data/series/<int:series_id>/<month:month>/", series.series_month, name="series"),
    path("tags/", tag_months.latest_month, name="latest_tags"),
    path("tags/<month:month>/", tag_months.month_tags, name="tags"),
    path("tags/<month:month>/blocks/", tag_months.tag_blocks, name="tag"),
    path("tags/points/", points.point_list, name="points"),
    path("tags/points/map/", points.map_page, name="point_map"),
    path("tags/points/unmap/", points.unmap_page, name="point_unmap"),
    path("tags/points/mark/", points.mark, name="point_mark"),
    path("tags/points/resources/", points.resource_names, name="resource_names"),
    path("files/", uploads.files, name="upload"),
    path("files/names/", mapping.names, name="names"),
    path("files/profiles/", profiles.profiles, name="profiles"),
    path("files/profiles/<int:profile_id>/", profiles.profile_detail, name="profile"),
    path("files/profiles/<int:profile_id>/edit/", profiles.edit, name="profile_edit"),
    path("files/profiles/<int:profile_id>/series/", profiles.place, name="profile_place"),
    path("files/profiles/<int:profile_id>/delete/", profiles.delete, name="profile_delete"),
    path("files/uploads/<int:upload_id>/", uploads.review, name="review"),
    path("files/uploads/<int:upload_id>/map/", mapping.map_rows, name="map"),
    path("files/uploads/<int:upload_id>/cover/", review.cover, name="tag_cover"),
    path("files/uploads/<int:upload_id>/progress/", uploads.progress, name="progress"),
    path("files/statements/<int:statement_id>/", host.statement_page, name="host_statement"),
    path("files/statements/<int:statement_id>/original/", host.statement_file, name="host_statement_file"),
    path("files/<int:source_id>/", sources.source_detail, name="source"),
    path("files/<int:source_id>/original/", sources.source_file, name="source_file"),
    path("files/<int:source_id>/revert/", reverts.revert, name="revert"),
]
