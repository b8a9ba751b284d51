"""A host's statements as they were loaded. A month's charges are those of its parts, each over those before it."""

from django.db import models
from django.utils import timezone

from billing.intake.models.uploads import Upload
from billing.intake.reading.host import MAX_CODE_LENGTH
from customers.fields import MonthField, PackedField
from customers.models import InsertOnlyModel, ProviderModel, User


class HostStatement(InsertOnlyModel):
    name = models.CharField(max_length=255)
    file_sha256 = models.CharField(max_length=64, blank=True, help_text="Blank if it came through the API.")
    reason = models.TextField(blank=True)
    row_count = models.PositiveIntegerField()
    created_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    written_at = models.DateTimeField(help_text="When its file was written, if that is known, or else when it came.")

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name


class HostPart(InsertOnlyModel):
    """What a statement gave for one charge code in one month.

    `rows` has `start` and `stop` (positions), `resource` (counting `resources` from 1, or 0) and `units` (10⁻⁵ $).
    """

    statement = models.ForeignKey(HostStatement, models.PROTECT, related_name="parts")
    month = MonthField()
    code = models.CharField(max_length=MAX_CODE_LENGTH)
    days = models.JSONField(help_text="The days that it replaces, counted from 0.")
    rows = PackedField()
    digest = models.CharField(max_length=64)
    resources = models.JSONField(help_text="Pairs of a name and the id that it had then, or null.")

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["provider", "month"], name="host_part_month")]


class HostWithdrawal(InsertOnlyModel):
    """The statement no longer counts, and what it replaced does again."""

    statement = models.OneToOneField(HostStatement, models.PROTECT, related_name="withdrawal")
    reason = models.TextField()
    created_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)


class HostUpload(ProviderModel):
    """A statement that has been read, and waits for review. Gone once imported."""

    upload = models.OneToOneField(Upload, models.CASCADE, related_name="+")
    codes = models.JSONField()
    resources = models.JSONField()
    rows = PackedField()
    first_date = models.DateField(null=True, help_text="With the last, the days that a person says it covers.")
    last_date = models.DateField(null=True)
    fingerprint = models.CharField(max_length=64, blank=True, help_text="Of the review that was confirmed.")
