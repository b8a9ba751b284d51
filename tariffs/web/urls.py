from django.urls import path

from tariffs.web.views import agreements, changing, viewing

app_name = "tariffs"
urlpatterns = [
    path("tariffs/", viewing.list_tariffs, name="list"),
    path("tariffs/adopt/", changing.adopt, name="adopt"),
    path("tariffs/<int:tariff_id>/", viewing.show_tariff, name="tariff"),
    path("tariffs/<int:tariff_id>/calculator/", viewing.calculate, name="calculator"),
    path("tariffs/<int:tariff_id>/new-version/", changing.new_version, name="new_version"),
    path("tariffs/<int:tariff_id>/copy/", changing.copy_tariff, name="copy"),
    path("tariffs/versions/<int:version_id>/confirm/", changing.confirm, name="confirm"),
    path("tariffs/versions/<int:version_id>/withdraw/", changing.withdraw, name="withdraw"),
    path("tariffs/agreement/<int:agreement_id>/hand-over/", agreements.sell_or_change, name="hand_over"),
]
