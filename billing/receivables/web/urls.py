from django.urls import include, path

from billing.receivables.web.guard import guarded
from billing.receivables.web.views import accounts, credits, entries, imports, interest, payments, rates, write_offs

app_name = "receivables"
routes = [
    path("", accounts.show_ageing, name="ageing"),
    path("ageing.<slug:extension>", accounts.get_ageing, name="ageing_file"),
    path("apply-credits/", credits.apply_all, name="apply_all"),
    path("applications/<int:pk>/take-back/", credits.take_back, name="take_back"),
    path("customers/<int:pk>/", accounts.show_statement, name="customer"),
    path("customers/<int:pk>/statement.<slug:extension>", accounts.get_statement, name="statement_file"),
    path("customers/<int:pk>/apply-credit/", credits.apply_credit, name="apply"),
    path("customers/<int:pk>/payment/", payments.enter_payment, name="pay"),
    path("customers/<int:pk>/write-off/", write_offs.ask, name="request_write_off"),
    path("customers/<int:pk>/write-back/", write_offs.write_back, name="write_back"),
    path("credits/<slug:kind>/<int:pk>/pay-out/", credits.keep_to_pay_out, name="pay_out"),
    path("payments/", payments.list_payments, name="payments"),
    path("payments/new/", payments.find_payer, name="find_payer"),
    path("openings/", entries.list_openings, name="openings"),
    path("entries/<slug:kind>/<int:pk>/", entries.show_entry, name="entry"),
    path("entries/<slug:kind>/<int:pk>/reverse/", entries.reverse_it, name="reverse"),
    path("import/<slug:name>/", imports.check_file, name="import"),
    path("import/<slug:name>/confirm/", imports.confirm, name="confirm_import"),
    path("import/<slug:name>/template.<slug:extension>", imports.get_template, name="template"),
    path("interest/", interest.list_interest, name="interest"),
    path("interest/<slug:kind>/<int:pk>/", interest.show_working, name="working"),
    path("interest/<slug:kind>/<int:pk>/give-up/", interest.give_up, name="give_up_interest"),
    path("interest-rates/", rates.keep_rates, name="rates"),
    path("write-offs/", write_offs.list_requests, name="write_offs"),
    path("write-offs/<int:pk>/", write_offs.show_request, name="write_off"),
]
urlpatterns = [path("receivables/", include([guarded(route) for route in routes]))]
