"""One sign-in for each role."""

import secrets

from customers.actors import Actor
from customers.models import Customer, Member, Provider, User
from customers.roles import Role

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
        role: Member.objects.create(user=User.objects.get(email=email_of(role)), **{f"is_{role}": True})
        for role in STAFF
    }
    return {role: Actor.of(member, "command") for role, member in members.items()}


def add_customer_user() -> None:
    if customer := Customer.objects.filter(code=PORTAL_CUSTOMER).first():
        Member.objects.create(user=User.objects.get(email=email_of(Role.CUSTOMER))).customers.add(customer)


def renew_passwords() -> dict[str, str]:
    """By role. They are shown once and kept only as hashes, so each start makes new ones."""
    passwords = {str(role): secrets.token_hex(6) for role in (*Role, OPERATOR)}
    for role, password in passwords.items():
        user = User.objects.get(email=email_of(role))
        user.set_password(password)
        user.save()
    return passwords
