from django.db import models
from django.utils import timezone

from billing.settlement.models import Run
from customers.fields import PackedField
from customers.models import Job, ProviderModel, RequestedJob, User


class Bundle(Job):
    """A request for a run's audit bundle, and the stored zip once it is built."""

    class State(models.TextChoices):
        BUILDING = "building"
        READY = "ready"
        FAILED = "failed"

    run = models.ForeignKey(Run, models.PROTECT, related_name="bundles")
    with_sources = models.BooleanField(default=False)
    requested_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    requested_at = models.DateTimeField(default=timezone.now)

    state = models.CharField(max_length=10, choices=State, default=State.BUILDING)
    percent_done = models.PositiveSmallIntegerField(default=0)
    failure = models.TextField(blank=True)
    sha256 = models.CharField(max_length=64, blank=True)
    size_bytes = models.PositiveBigIntegerField(null=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"the audit bundle of {self.run}"

    @property
    def file_name(self) -> str:
        return f"{self.provider.slug}-{self.run.month}-run-{self.run.number}.zip"

    @property
    def is_building(self) -> bool:
        return self.state == self.State.BUILDING


class StatementCheck(RequestedJob):
    """An uploaded statement, checked against a run. It changes no bill."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="statement_checks")
    file_name = models.CharField(max_length=255)
    file_sha256 = models.CharField(max_length=64)
    options = models.JSONField(default=dict, help_text="How to read and check it, with the answers to its questions.")
    question = models.JSONField(default=dict, help_text="Of one that failed: the option that would settle it.")
    findings_text = models.TextField(blank=True)
    workbook_sha256 = models.CharField(max_length=64, blank=True)

    def __str__(self) -> str:
        return f"the check of {self.file_name} against {self.run}"


class CheckedResource(ProviderModel):
    """The differing hours of one customer's resource in a check. A resource that nobody held has customer 0."""

    statement_check = models.ForeignKey(StatementCheck, models.CASCADE, related_name="resources", db_index=False)
    customer_id = models.PositiveBigIntegerField()
    resource_id = models.PositiveBigIntegerField()
    figures_text = models.TextField()
    hours = PackedField(null=True)

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["statement_check", "customer_id"], name="checked_customer")]
