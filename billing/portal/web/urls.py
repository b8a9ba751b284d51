from django.urls import path

from billing.portal.web.views import disputes, energy, explaining, home, invoices, penalties, querying

CUSTOMER = "customers/<int:customer_id>/"
RUN = f"{CUSTOMER}runs/<int:run_id>/"

app_name = "portal"
urlpatterns = [
    path("", home.home, name="home"),
    path(CUSTOMER, home.overview, name="customer"),
    path(f"{CUSTOMER}invoices/", invoices.list_invoices, name="invoices"),
    path(f"{CUSTOMER}statement/", invoices.show_statement, name="statement"),
    path(f"{CUSTOMER}statement.<slug:extension>", invoices.get_statement, name="statement_file"),
    path(f"{CUSTOMER}penalties/", penalties.show_penalties, name="penalties"),
    path(f"{CUSTOMER}accounts/", energy.show_accounts, name="accounts"),
    path(f"{CUSTOMER}accounts/<int:pk>/", energy.show_ledger, name="ledger"),
    path(f"{CUSTOMER}return-energy/", energy.show_returns, name="returns"),
    path(f"{CUSTOMER}return-energy/<int:pk>/withdraw/", energy.withdraw_return, name="withdraw_return"),
    path(f"{CUSTOMER}disputes/", disputes.list_disputes, name="disputes"),
    path(f"{CUSTOMER}month-to-date/", explaining.month_to_date, name="month_to_date"),
    path(f"{CUSTOMER}lines/<int:line_id>/", explaining.line_page, name="line"),
    path(RUN, explaining.month_page, name="month"),
    path(f"{RUN}resources/<int:resource_id>/", explaining.resource_page, name="resource"),
    path(f"{RUN}resources/<int:resource_id>/hours/<int:position>/", explaining.hour_page, name="hour"),
    path(f"{RUN}pool/<int:position>/", explaining.pool_hour_page, name="pool_hour"),
    path("invoices/<int:pk>/", invoices.show_invoice, name="invoice"),
    path("invoices/<int:pk>/pdf/", invoices.get_pdf, name="pdf"),
    path("invoices/<int:pk>/hours.<slug:extension>", invoices.get_detail, name="detail"),
    path("invoices/<int:pk>/dispute/", disputes.add_dispute, name="add_dispute"),
    path("disputes/<int:pk>/", disputes.show_dispute, name="dispute"),
    path("disputes/<int:pk>/withdraw/", disputes.withdraw_dispute, name="withdraw_dispute"),
    path("attachments/<int:pk>/", disputes.get_attachment, name="attachment"),
    path(f"{RUN}hours.<slug:extension>", querying.get_detail, name="preliminary_detail"),
    path(f"{RUN}query/", querying.add_query, name="add_query"),
    path("queries/<int:pk>/", querying.show_query, name="query"),
    path("queries/<int:pk>/withdraw/", querying.withdraw_query, name="withdraw_query"),
    path("queries/attachments/<int:pk>/", querying.get_attachment, name="query_attachment"),
]
