from django.urls import path

from billing.invoices.accounts import views as accounts
from billing.invoices.moving_in import views as moving_in
from billing.invoices.pool import views as pool
from billing.invoices.refunds import views as refunds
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
    path("invoices/refunds/", refunds.list_orders, name="refunds"),
    path("invoices/refunds/add/", refunds.add_order, name="add_refund"),
    path("invoices/refunds/<int:pk>/", refunds.show_order, name="refund"),
    path("invoices/refunds/<int:pk>/resettle/", refunds.resettle, name="resettle_refund"),
    path("invoices/refunds/<int:pk>/approve/", refunds.approve, name="approve_refund"),
    path("invoices/refunds/<int:pk>/issue/", refunds.issue, name="issue_refund"),
    path("invoices/refunds/<int:pk>/withdraw/", refunds.withdraw, name="withdraw_refund"),
    path("invoices/refunds/<int:pk>/report/", refunds.show_report, name="refund_report"),
    path("invoices/refunds/<int:pk>/report.<slug:extension>", refunds.download_report, name="refund_sheet"),
    path("invoices/pool/", pool.list_months, name="pool"),
    path("invoices/pool/<month:month>/", pool.show_month, name="pool_month"),
    path("invoices/pool/<month:month>/allocate/", pool.allocate, name="allocate_pool"),
    path("energy-accounts/", accounts.list_accounts, name="accounts"),
    path("energy-accounts/<int:pk>/", accounts.show_account, name="account"),
    path("energy-accounts/<int:pk>/ledger.<slug:extension>", accounts.download_ledger, name="account_sheet"),
    path("energy-accounts/<int:pk>/cash-out/", accounts.cash_out, name="cash_out_account"),
    path("energy-accounts/<int:pk>/transfer/", accounts.transfer, name="transfer_account"),
    path("energy-accounts/<int:pk>/forfeit/", accounts.forfeit, name="forfeit_account"),
    path("moving-in/", moving_in.guide, name="moving_in"),
    path("moving-in/go-live/", moving_in.go_live, name="go_live"),
    path("moving-in/<month:month>/settle/", moving_in.settle, name="settle_earlier"),
    path("moving-in/upload/", moving_in.upload, name="upload_totals"),
    path("moving-in/<month:month>/", moving_in.compare, name="compare"),
    path("moving-in/<month:month>/upload/", moving_in.upload, name="upload_month_totals"),
    path("moving-in/<month:month>/comparison.<slug:extension>", moving_in.download, name="comparison_sheet"),
    path("moving-in/<month:month>/record/", moving_in.record, name="record_elsewhere"),
]
