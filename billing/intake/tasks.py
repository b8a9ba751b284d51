"""Loading this module registers the app's tasks and sweepers."""

from datetime import timedelta

from django.conf import settings
from django.db.models import F
from django.utils import timezone

from billing.intake.models import Upload
from billing.intake.uploads.confirming import import_upload
from billing.intake.uploads.receiving import read_upload
from billing.intake.uploads.states import fail
from billing.intake.validation.checking import MAX_REQUEUES, sweep_checks
from customers.jobs import enqueue, sweeper
from customers.models import Provider

sweeper(sweep_checks)


@sweeper
def requeue_stalled_uploads(provider: Provider) -> None:
    now = timezone.now()
    long_ago = now - timedelta(seconds=settings.STALL_SECONDS)
    stalled = Upload.objects.filter(state__in=Upload.BUSY, progress_at__lt=long_ago)
    for upload in stalled:
        if upload.requeues >= MAX_REQUEUES:
            fail(upload, "It made no progress, and nothing was imported. Check the workers' logs, then try again.")
        elif stalled.filter(pk=upload.pk).update(requeues=F("requeues") + 1, progress_at=now):
            task = read_upload if upload.state == Upload.State.READING else import_upload
            enqueue(task, provider, upload_id=upload.pk)
