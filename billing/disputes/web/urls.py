from django.urls import path

from billing.disputes.web.views import dispute, preliminaries, querying, queue

app_name = "disputes"
urlpatterns = [
    path("disputes/", queue.show_queue, name="queue"),
    path("disputes/add/", queue.choose_invoice, name="choose"),
    path("disputes/add/<int:invoice_id>/", queue.add_dispute, name="add"),
    path("disputes/attachments/<int:pk>/", dispute.get_attachment, name="attachment"),
    path("disputes/<int:pk>/", dispute.show_dispute, name="dispute"),
    path("disputes/<int:pk>/reply/", dispute.reply, name="reply"),
    path("disputes/<int:pk>/assign/", dispute.assign, name="assign"),
    path("disputes/<int:pk>/escrow/", dispute.escrow, name="escrow"),
    path("disputes/<int:pk>/decide/", dispute.decide, name="decide"),
    path("disputes/<int:pk>/credit/", dispute.credit, name="credit"),
    path("disputes/<int:pk>/unlink/", dispute.unlink, name="unlink"),
    path("disputes/<int:pk>/resend/", dispute.resend, name="resend"),
    path("months/runs/<int:run_id>/publish/", preliminaries.publish, name="publish"),
    path("months/<month:month>/preliminary/", preliminaries.show_month, name="preliminary"),
    path("months/preliminaries/<int:pk>/resend/", preliminaries.resend, name="resend_preliminary"),
    path("disputes/queries/", querying.list_queries, name="queries"),
    path("disputes/queries/add/<int:run_id>/<int:customer_id>/", querying.add_query, name="add_query"),
    path("disputes/queries/attachments/<int:pk>/", querying.get_attachment, name="query_attachment"),
    path("disputes/queries/<int:pk>/", querying.show_query, name="query"),
    path("disputes/queries/<int:pk>/answer/", querying.answer, name="answer_query"),
    path("disputes/queries/<int:pk>/resend/", querying.resend, name="resend_query"),
]
