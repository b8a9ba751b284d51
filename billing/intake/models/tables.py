from django.db import models

from customers.models import RequestedJob


class TableJob(RequestedJob):
    """The check or the import of a large table."""

    once_key = models.CharField(max_length=64)
    kind = models.CharField(max_length=200, help_text="The table's class.")
    file = models.JSONField(help_text="Its name and SHA-256, how to read it, and the digest of a confirmed preview.")
    outcome = models.JSONField(null=True)

    class Meta(RequestedJob.Meta):
        constraints = [models.UniqueConstraint(fields=["provider", "once_key"], name="table_job_once")]

    def __str__(self) -> str:
        return f"the {'import' if self.file['digest'] else 'check'} of {self.file['name']}"
