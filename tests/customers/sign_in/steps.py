import base64
import re
import time

from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal.auth import TOTP
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor import totp
from django.test import Client

from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.actions.members import add_member
from customers.models import Activity, Provider
from tests.factories import PASSWORD, make_provider

SECRET = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP"
NEW_PASSWORD = "tidal lantern orchard"
HOME = "/p/cascade/admin/"


def sign_in(email, password=PASSWORD, *, client=None, **more):
    return (client or Client()).post("/accounts/login/", {"login": email, "password": password, **more})


def is_signed_in(client):
    return client.get("/accounts/2fa/").status_code == 200


def code_now(secret=SECRET):
    """What an authenticator app shows, by another implementation than the one under test."""
    return totp.TOTP(base64.b32decode(secret), 6, SHA1(), 30).generate(time.time()).decode()


def give_second_factor(user):
    """Returns the recovery codes."""
    TOTP.activate(user, SECRET)
    return RecoveryCodes.activate(user).get_unused_codes()


def link_in(message):
    return re.search(r"http://127\.0\.0\.1:8000(\S+)", message.body)[1]


def join_other_provider(user, *roles):
    other = Provider.objects.filter(slug="other").first() or make_provider("other")
    with provider_scope(other):
        return add_member(Actor.system(other), email=user.email, name="", password=None, roles=roles)


def logged(provider):
    with provider_scope(provider):
        return list(Activity.objects.order_by("sequence").values_list("action", flat=True))
