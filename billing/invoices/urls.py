from django.urls import path

from billing.invoices.views import invoice, listing, pending

app_name = "invoices"
urlpatterns = [
    path("invoices/", listing.list_invoices, name="list"),
    path("invoices/resend/", listing.resend_listed, name="resend_unsent"),
    path("invoices/pending/", pending.list_waiting, name="pending"),
    path("invoices/pending/<month:month>/<int:customer_id>/send/", pending.send_now, name="send_difference"),
    path("invoices/<int:pk>/", invoice.show_invoice, name="invoice"),
    path("invoices/<int:pk>/pdf/", invoice.get_pdf, name="pdf"),
    path("invoices/<int:pk>/hours.<slug:extension>", invoice.get_detail, name="detail"),
    path("invoices/<int:pk>/resend/", invoice.resend, name="resend"),
    path("invoices/<int:pk>/mark-sent/", invoice.mark_sent, name="mark_sent"),
    path("invoices/<int:pk>/reissue/", invoice.reissue, name="reissue"),
]
