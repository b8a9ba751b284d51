from django.db import models

from customers.models.base import ProviderModel, unique_within_provider
from customers.models.customers import Customer
from customers.models.users import User
from customers.roles import Role


class Member(ProviderModel):
    """A user's roles in one provider. A removed member keeps the row, so history keeps the name."""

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
        constraints = [unique_within_provider("user", name="member_once", message="They are already a member.")]

    def __str__(self) -> str:
        return str(self.user)

    @property
    def staff_roles(self) -> frozenset[Role]:
        return frozenset(role for role in Role if role != Role.CUSTOMER and getattr(self, f"is_{role}"))
