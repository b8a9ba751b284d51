from django.urls import path

from billing.console.web.views import completeness, deciding, glance, home, issuing, month, overviews, review, starting

app_name = "console"
urlpatterns = [
    # The same address as `admin:index`, and matched before it.
    path("", home.home, name="home"),
    path("search/", overviews.search, name="search"),
    path("at-a-glance/", glance.glance, name="glance"),
    path("customers/customer/<int:customer_id>/", overviews.show_customer, name="customer"),
    path("customers/resource/<int:resource_id>/", overviews.show_resource, name="resource"),
    path("months/", home.months, name="months"),
    path("months/checking/", home.checking, name="checking"),
    path("months/<month:month>/", month.month, name="month"),
    path("months/<month:month>/deliveries/", month.deliveries, name="deliveries"),
    path("months/<month:month>/completeness/", completeness.of_month, name="completeness"),
    path("months/<month:month>/completeness/carry/", completeness.carry, name="carry"),
    path("months/<month:month>/settle/", starting.settle, name="settle"),
    path("months/<month:month>/what-if/", starting.what_if, name="what_if"),
    path("months/<month:month>/to-date/", starting.month_to_date, name="month_to_date"),
    path("months/holds/<int:hold_id>/release/", issuing.release, name="release"),
    path("months/runs/<int:run_id>/", review.summary, name="run"),
    path("months/runs/<int:run_id>/progress/", review.progress, name="run_progress"),
    path("months/runs/<int:run_id>/effect/", review.outgoing, name="run_effect"),
    path("months/runs/<int:run_id>/customers/", review.customers, name="run_customers"),
    path("months/runs/<int:run_id>/movers/", review.movers, name="run_movers"),
    path("months/runs/<int:run_id>/inputs/", review.inputs, name="run_inputs"),
    path("months/runs/<int:run_id>/hours/", review.hours, name="run_hours"),
    path("months/runs/<int:run_id>/estimates/", review.estimates, name="run_estimates"),
    path("months/runs/<int:run_id>/warnings/", review.warnings, name="run_warnings"),
    path("months/runs/<int:run_id>/completeness/", completeness.completeness, name="run_completeness"),
    path("months/runs/<int:run_id>/accounts/", review.accounts, name="run_accounts"),
    path("months/runs/<int:run_id>/pool/", review.pool, name="run_pool"),
    path("months/runs/<int:run_id>/host/", review.host, name="run_host"),
    path("months/runs/<int:run_id>/approve/", deciding.approve, name="approve"),
    path("months/runs/<int:run_id>/reject/", deciding.reject, name="reject"),
    path("months/runs/<int:run_id>/not-rebilled/", deciding.leave_unbilled, name="not_rebilled"),
    path("months/runs/<int:run_id>/issue/", issuing.issue, name="issue"),
    path("months/runs/<int:run_id>/hold/<int:customer_id>/", issuing.hold, name="hold"),
]
