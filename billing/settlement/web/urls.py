from django.urls import path

from billing.settlement.web.views import event_lists, events, explaining, host, streaks

DRAFT = "runs/<int:run_id>/customers/<int:customer_id>/"

app_name = "settlement"
urlpatterns = [
    path("events/", event_lists.open_events, name="open_events"),
    path("events/requests/", event_lists.return_requests, name="return_requests"),
    path("events/<month:month>/", event_lists.month_events, name="events"),
    path("events/<month:month>/spill-days/", event_lists.save_spill_days, name="spill_days"),
    path("events/<month:month>/add/<slug:kind>/", events.add_event, name="event_add"),
    path("events/<int:event_id>/", events.change_event, name="event"),
    path("events/<int:event_id>/delete/", events.remove_event, name="event_delete"),
    path("events/<int:event_id>/decide/", events.decide_request, name="event_decide"),
    path("events/<month:month>/streaks/", streaks.month_streaks, name="streaks"),
    path("events/<month:month>/streaks/decide/", streaks.decide, name="streaks_decide"),
    path("host-charges/", host.latest_month, name="latest_host_charges"),
    path("host-charges/<month:month>/", host.month_charges, name="host_charges"),
    path(DRAFT, explaining.draft_page, name="draft"),
    path(f"{DRAFT}resources/<int:resource_id>/", explaining.resource_page, name="resource"),
    path(f"{DRAFT}pool/<int:position>/", explaining.pool_hour_page, name="pool_hour"),
    path("runs/<int:run_id>/resources/<int:resource_id>/hours/<int:position>/", explaining.hour_page, name="hour"),
    path("lines/<int:line_id>/", explaining.line_page, name="line"),
]
