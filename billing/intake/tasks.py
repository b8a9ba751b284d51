"""Loading this module registers the app's tasks and sweepers."""

from billing.intake.models import Upload
from billing.intake.uploads.confirming import import_upload
from billing.intake.uploads.receiving import read_upload
from billing.intake.uploads.states import fail
from billing.intake.validation.checking import sweep_checks
from customers.jobs import enqueue, requeue_stalled, sweeper
from customers.models import Provider

sweeper(sweep_checks)


@sweeper
def requeue_stalled_uploads(provider: Provider) -> None:
    def queue(upload: Upload) -> None:
        enqueue(read_upload if upload.state == Upload.State.READING else import_upload, provider, upload_id=upload.pk)

    requeue_stalled(
        Upload.objects.filter(state__in=Upload.BUSY),
        queue=queue,
        give_up=lambda upload, failure: fail(upload, f"Nothing was imported. {failure}"),
    )
