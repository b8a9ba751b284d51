"""Who is acting, for which provider. Every use case takes one."""

from dataclasses import dataclass
from typing import Literal

from django.http import HttpRequest

from customers.access.roles import RIGHTS, Right, Role
from customers.errors import NotAllowed
from customers.models import Member, Provider, User

Channel = Literal["admin", "portal", "api", "command", "task", "sign-in"]


@dataclass(frozen=True)
class Actor:
    provider: Provider
    user: User | None
    channel: Channel
    roles: frozenset[Role]
    customer_ids: frozenset[int] = frozenset()
    token_maker_id: int | None = None  # the person behind a service account's token

    @classmethod
    def of(cls, member: Member, channel: Channel) -> "Actor":
        customer_ids = frozenset(member.customers.values_list("pk", flat=True))
        roles = member.staff_roles | ({Role.CUSTOMER} if customer_ids else set())
        return cls(member.provider, member.user, channel, roles, customer_ids)

    @classmethod
    def system(cls, provider: Provider, channel: Channel = "command") -> "Actor":
        """A command or task. It can do all but approve, which takes a person."""
        return cls(provider, None, channel, frozenset({Role.ADMINISTRATOR}))

    @classmethod
    def on_behalf_of(cls, provider: Provider, user_id: int | None) -> "Actor":
        """A task that does what someone asked for, with the roles that they hold now."""
        if user_id is None:
            return cls.system(provider, "task")
        if member := Member.objects.filter(user=user_id, removed_at=None).first():
            return cls.of(member, "task")
        raise NotAllowed("The person who asked for this is no longer a member.")

    @property
    def name(self) -> str:
        if self.user is None:
            return "Deadband"
        return f"{self.user.name} <{self.user.email}>" if self.user.name else self.user.email

    @property
    def may(self) -> dict[str, bool]:
        """For templates: `{% if actor.may.edit %}`."""
        return {right.name.lower(): self.can(right) for right in Right}

    def can(self, right: Right) -> bool:
        return any(right in RIGHTS[role] for role in self.roles)

    def require(self, right: Right) -> None:
        if not self.can(right):
            raise NotAllowed(f"Your role does not let you {right.value}.")

    def can_see_customer(self, customer_id: int) -> bool:
        return self.can(Right.VIEW) or customer_id in self.customer_ids


class ProviderRequest(HttpRequest):
    """The type of a request under `/p/PROVIDER/`."""

    actor: Actor
