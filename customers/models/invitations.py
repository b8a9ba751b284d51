from django.db import models
from django.utils import timezone

from customers.models.base import ProviderModel, unique_within_provider
from customers.models.customers import Customer
from customers.models.users import User


class Invitation(ProviderModel):
    """An offer of membership, deleted once accepted or withdrawn. Only the mail holds its token."""

    email = models.EmailField()
    roles = models.JSONField(default=list)
    customers = models.ManyToManyField(Customer, blank=True, related_name="invitations")
    token_sha256 = models.CharField(max_length=64, unique=True)
    invited_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    expires_at = models.DateTimeField()

    class Meta:
        ordering = ["email"]
        constraints = [unique_within_provider("email", name="invitation_once", message="They are already invited.")]

    def __str__(self) -> str:
        return self.email

    @property
    def has_expired(self) -> bool:
        return self.expires_at <= timezone.now()
