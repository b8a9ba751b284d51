from django.urls import path

from billing.audit.web.views import accounts, books, exports, log, trade, verifying

app_name = "audit"
urlpatterns = [
    path("activity/", log.show_log, name="log"),
    path("activity/<int:sequence>/", log.show_entry, name="entry"),
    path("books/", books.list_books, name="books"),
    path("books/<month:month>/", books.show_month, name="closed_month"),
    path("books/<month:month>/close/", books.close, name="close_books"),
    path("books/<month:month>/reopen/", books.reopen, name="reopen_books"),
    path("exports/", exports.list_exports, name="exports"),
    path("exports/account-codes/", accounts.edit_accounts, name="accounts"),
    path("exports/<int:export_id>/", exports.show_export, name="export"),
    path("exports/<int:export_id>/file/", exports.export_file, name="export_file"),
    path("bought-and-sold/", trade.show_trade, name="trade"),
    path("bought-and-sold.<slug:extension>", trade.download_trade, name="trade_file"),
    path("verify/", verifying.list_verifications, name="verify"),
    path("verify/<int:verification_id>/", verifying.show_verification, name="verification"),
]
