"""Use cases for providers."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from customers.activity import log, snapshot
from customers.actors import Actor
from customers.errors import NotAllowed, Refused
from customers.models import Provider, User
from customers.tenancy import provider_scope


def create_provider(operator: User | None, *, slug: str, name: str, timezone: str, **settings: Any) -> Provider:
    """`operator` is None for a command. `settings` are any other fields of Provider."""
    if operator and not operator.is_operator:
        raise NotAllowed("Only an operator creates providers.")
    provider = Provider(slug=slug, name=name, timezone=timezone, **settings)
    try:
        with transaction.atomic():
            provider.full_clean()
            provider.save()
            with provider_scope(provider):
                actor = operator_actor(provider, operator)
                log(actor, "provider.add", f"Created {provider}", subject=provider, after=snapshot(provider))
    except ValidationError as error:
        raise Refused.because(error) from error
    except IntegrityError as error:
        raise Refused("This short name is already in use.", field="slug") from error
    return provider


def operator_actor(provider: Provider, operator: User | None) -> Actor:
    """Names an operator (or, for None, a command) in a provider's log. It carries no rights."""
    return Actor(provider, operator, "admin" if operator else "command", frozenset())
