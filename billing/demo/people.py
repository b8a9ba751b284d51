"""One sign-in for each role."""

import secrets

from customers.access.actors import Actor
from customers.access.roles import Role
from customers.actions.members import add_member
from customers.models import Customer, Provider, User

STAFF = (Role.ADMINISTRATOR, Role.ANALYST, Role.APPROVER, Role.AUDITOR)
PORTAL_CUSTOMER = "ALDER"
OPERATOR = "operator"


def email_of(role: str) -> str:
    return f"{role}@demo.example"


def add_users() -> None:
    for role in (*Role, OPERATOR):
        User.objects.create_user(email_of(role), name=f"Demo {role}", is_operator=role == OPERATOR)


def add_staff(provider: Provider) -> dict[Role, Actor]:
    members = {
        role: add_member(Actor.system(provider), email=email_of(role), name="", password=None, roles=[role])
        for role in STAFF
    }
    return {role: Actor.of(member, "command") for role, member in members.items()}


def add_customer_user(provider: Provider) -> None:
    if customer := Customer.objects.filter(code=PORTAL_CUSTOMER).first():
        add_member(Actor.system(provider), email=email_of(Role.CUSTOMER), name="", password=None, customers=[customer])


def renew_passwords() -> dict[str, str]:
    """By role. They are shown once and kept only as hashes, so each start makes new ones."""
    passwords = {str(role): secrets.token_hex(6) for role in (*Role, OPERATOR)}
    for role, password in passwords.items():
        user = User.objects.get(email=email_of(role))
        user.set_password(password)
        user.save()
    return passwords
