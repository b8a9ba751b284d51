from django.urls import path

from billing.disputes.web.views import dispute, queue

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
]
