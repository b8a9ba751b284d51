"""Use cases for providers."""

from collections.abc import Mapping
from typing import Any, ClassVar

from django.apps import apps
from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from customers.access.actors import Actor
from customers.access.roles import Right, Role
from customers.access.tenancy import provider_lock, provider_scope
from customers.actions.revisions import raise_revision
from customers.errors import NotAllowed, Refused, refusing_invalid
from customers.models import Provider, ProviderModel, User
from customers.platform.activity import log, snapshot

SETTLEMENT_SETTINGS = {"timezone", "go_live_month"}


class SettingRule:
    """What a higher app's records ask of one setting. That app's `actions/rules.py` has the subclass."""

    of_field: ClassVar[dict[str, "SettingRule"]] = {}

    def __init_subclass__(cls, field: str) -> None:
        super().__init_subclass__()
        SettingRule.of_field[field] = cls()

    def stays_open(self, provider: Provider) -> bool:
        """Whether it can still change, although there are records that lock it."""
        return False

    def why_not(self, provider: Provider) -> str | None:
        """What is wrong with the value that the provider has just been given."""
        return None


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


def change_settings(actor: Actor, changes: Mapping[str, Any], *, reason: str = "") -> Provider:
    """Set these fields of the actor's provider, and leave the others as they are stored."""
    actor.require(Right.ADMINISTER)
    with provider_lock(actor.provider):
        provider = Provider.objects.get(pk=actor.provider.pk)
        stored = snapshot(provider)
        after = {name: value for name, value in changes.items() if stored[name] != value}
        if not after:
            return provider
        if locked := locked_settings(provider) & after.keys():
            raise Refused("This is locked: stored records depend on it.", field=min(locked))
        if unknown := set(after.get("two_factor_roles", ())) - set(Role):
            raise Refused(f"There is no role '{min(unknown)}'.", field="two_factor_roles")
        for name, value in after.items():
            setattr(provider, name, value)
        with refusing_invalid():
            provider.full_clean()
        for name in SettingRule.of_field.keys() & after.keys():
            if fault := SettingRule.of_field[name].why_not(provider):
                raise Refused(fault, field=name)
        provider.save()
        if SETTLEMENT_SETTINGS & after.keys():
            raise_revision()
        labels = ", ".join(str(field.verbose_name) for field in Provider._meta.fields if field.name in after)
        before = {name: stored[name] for name in after}
        log(actor, "provider.change", f"Changed {labels}", subject=provider, reason=reason, before=before, after=after)
    return provider


def locked_settings(provider: Provider) -> set[str]:
    """The short name is in every link ever sent. Other fields are locked by the models that depend on them."""
    locked = {"slug"}
    for model in apps.get_models():
        if issubclass(model, ProviderModel) and model.locks_settings and model.objects.exists():
            locked.update(model.locks_settings)
    rules = SettingRule.of_field
    return {name for name in locked if not (name in rules and rules[name].stays_open(provider))}


def operator_actor(provider: Provider, operator: User | None) -> Actor:
    """Names an operator (or, for None, a command) in a provider's log. It carries no rights."""
    return Actor(provider, operator, "admin" if operator else "command", frozenset())
