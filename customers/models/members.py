from django.db import models

from customers.access.roles import Role
from customers.models.base import ProviderModel
from customers.models.customers import Customer
from customers.models.users import User


class Member(ProviderModel):
    """A user's roles in one provider. A removed member keeps the row, so history keeps the name.

    Someone who comes back gets a new row, so nothing granted to the old one comes back with them.
    """

    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    is_administrator = models.BooleanField("administrator", default=False)
    is_analyst = models.BooleanField("analyst", default=False)
    is_approver = models.BooleanField("approver", default=False)
    is_auditor = models.BooleanField("auditor", default=False)
    customers = models.ManyToManyField(
        Customer, blank=True, related_name="members", help_text="Whose bills they see in the portal."
    )
    removed_at = models.DateTimeField(null=True, blank=True, editable=False)

    class Meta:
        ordering = ["user__email"]
        constraints = [
            models.UniqueConstraint(
                fields=["provider", "user"],
                condition=models.Q(removed_at=None),
                name="member_once",
                violation_error_message="They are already a member.",
            )
        ]

    def __str__(self) -> str:
        return str(self.user)

    @classmethod
    def people(cls, *roles: Role) -> models.QuerySet["Member"]:
        """Those who can sign in, with any of these staff roles if some are named."""
        holds = models.Q(*((f"is_{role}", True) for role in roles), _connector=models.Q.OR)
        return cls.objects.filter(holds, removed_at=None, user__is_active=True, user__is_service_account=False)

    @property
    def staff_roles(self) -> frozenset[Role]:
        return frozenset(role for role in Role if role != Role.CUSTOMER and getattr(self, f"is_{role}"))

    @property
    def role_names(self) -> list[str]:
        return sorted(role.title() for role in self.staff_roles)


class IdentityService(ProviderModel):
    """The OpenID Connect service through which a provider's staff sign in."""

    issuer = models.CharField(max_length=500)
    client_id = models.CharField("client ID", max_length=190)
    encrypted_secret = models.TextField()
    is_required = models.BooleanField("required", default=False, help_text="A password no longer opens staff pages.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["provider"], name="one_identity_service")]

    def __str__(self) -> str:
        return self.issuer


class Identity(ProviderModel):
    """Who a member is to the service. An address can pass to someone else there; a subject cannot."""

    service = models.ForeignKey(IdentityService, models.CASCADE, related_name="+")
    member = models.OneToOneField(Member, models.CASCADE, related_name="+")
    subject = models.CharField(max_length=255)

    class Meta:
        verbose_name_plural = "identities"
