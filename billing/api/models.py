from django.db import models
from django.db.models import Q
from django.utils import timezone

from customers.models import Member, ProviderModel, User


class Token(ProviderModel):
    """Acts as one member, with the roles that the member has at the time. Only its holder has the secret."""

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    name = models.CharField(max_length=100)
    secret_sha256 = models.CharField(max_length=64, unique=True)
    last_characters = models.CharField(max_length=4)
    created_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField(null=True)
    revoked_at = models.DateTimeField(null=True)
    # Counted only while the provider has a limit.
    minute_began_at = models.DateTimeField(null=True)
    minute_requests = models.PositiveIntegerField(default=0)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name

    @classmethod
    def working(cls) -> models.QuerySet["Token"]:
        unexpired = Q(expires_at=None) | Q(expires_at__gt=timezone.now())
        return cls.objects.filter(unexpired, revoked_at=None, member__removed_at=None, member__user__is_active=True)

    @property
    def ended_as(self) -> str:
        """Why a token that no longer works does not."""
        if self.revoked_at:
            return "Revoked"
        return "Expired" if self.expires_at and self.expires_at <= timezone.now() else "Member removed"


class Receipt(ProviderModel):
    """The answer to a POST that had an Idempotency-Key. It is saved in the transaction that acted."""

    member = models.ForeignKey(Member, models.PROTECT, related_name="+", db_index=False)
    key = models.CharField(max_length=200)
    request_sha256 = models.CharField(max_length=64)
    status = models.PositiveSmallIntegerField()
    answer = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["member", "key"], name="receipt_once")]
        indexes = [models.Index(fields=["provider", "created_at"], name="receipt_age")]
