"""Queues again the uploads whose worker has stopped."""

from billing.intake.actions.uploads.confirming import import_upload
from billing.intake.actions.uploads.receiving import read_upload
from billing.intake.actions.uploads.states import fail
from billing.intake.models import Upload
from customers.models import Provider
from customers.platform.jobs import enqueue, requeue_stalled


def requeue_stalled_uploads(provider: Provider) -> None:
    def queue(upload: Upload) -> None:
        enqueue(read_upload if upload.state == Upload.State.READING else import_upload, provider, upload_id=upload.pk)

    requeue_stalled(
        Upload.objects.filter(state__in=Upload.BUSY),
        queue=queue,
        give_up=lambda upload, failure: fail(upload, f"Nothing was imported. {failure}"),
    )
