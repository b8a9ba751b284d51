"""The use case that takes an empty installation to one that someone can sign in to."""

from dataclasses import dataclass

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db import transaction

from customers.access.actors import Actor
from customers.access.roles import Role
from customers.access.tenancy import provider_scope
from customers.actions.members import add_member, clean_email
from customers.actions.providers import create_provider
from customers.errors import Refused
from customers.models import Provider, User


@dataclass(frozen=True)
class Person:
    """Someone who already has an account keeps its name and password."""

    email: str
    name: str
    password: str


@transaction.atomic
def set_up(*, slug: str, name: str, timezone: str, administrator: Person, operator: Person | None) -> Provider:
    provider = create_provider(None, slug=slug, name=name, timezone=timezone)
    user = _find_or_create(administrator)
    with provider_scope(provider):
        add_member(Actor.system(provider), email=user.email, name=user.name, password=None, roles=[Role.ADMINISTRATOR])
    if operator:
        User.objects.filter(pk=_find_or_create(operator).pk).update(is_operator=True)
    return provider


def _find_or_create(person: Person) -> User:
    email = clean_email(person.email)
    if user := User.objects.filter(email=email).first():
        if not user.can_sign_in:
            raise Refused(f"{email} cannot sign in.", field="email")
        return user
    user = User(email=email, name=person.name)
    try:
        validate_password(person.password, user)
        user.set_password(person.password)
        user.full_clean()
    except ValidationError as error:
        raise Refused(" ".join(error.messages)) from error
    user.save()
    return user
