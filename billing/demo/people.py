"""One sign-in for each role."""

import secrets

from customers.access.actors import Actor
from customers.access.roles import Role
from customers.actions.members import add_member
from customers.models import Customer, Provider, User

STAFF = (Role.ADMINISTRATOR, Role.ANALYST, Role.APPROVER, Role.AUDITOR)
PORTAL_CUSTOMER = "ALDER"
MARKET_CUSTOMER = "SAGE"
FED_CUSTOMER = "HEMLOCK"
FED_USER = "fed-customer"
OPERATOR = "operator"
SIGN_INS = (*Role, FED_USER, OPERATOR)


def email_of(role: str) -> str:
    return f"{role}@demo.example"


def add_users() -> None:
    for role in SIGN_INS:
        User.objects.create_user(email_of(role), name=f"Demo {role}", is_operator=role == OPERATOR)


def add_staff(provider: Provider) -> dict[Role, Actor]:
    members = {
        role: add_member(Actor.system(provider), email=email_of(role), name="", password=None, roles=[role])
        for role in STAFF
    }
    return {role: Actor.of(member, "command") for role, member in members.items()}


def add_customer_users(provider: Provider) -> None:
    for role, code in ((Role.CUSTOMER, PORTAL_CUSTOMER), (Role.CUSTOMER, MARKET_CUSTOMER), (FED_USER, FED_CUSTOMER)):
        if customer := Customer.objects.filter(code=code).first():
            add_member(Actor.system(provider), email=email_of(role), name="", password=None, customers=[customer])


def renew_passwords() -> dict[str, str]:
    """By role. They are shown once and kept only as hashes, so each start makes new ones."""
    passwords = {}
    for role in map(str, SIGN_INS):
        # A demo that an earlier release made has fewer.
        if user := User.objects.filter(email=email_of(role)).first():
            passwords[role] = secrets.token_hex(6)
            user.set_password(passwords[role])
            user.save()
    return passwords
