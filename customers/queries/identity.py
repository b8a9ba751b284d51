"""What a provider's identity service says of itself, and of a person."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import requests

from customers.errors import Refused
from customers.platform.outbound import Unreachable, check_address, open_session

DISCOVERY_PATH = "/.well-known/openid-configuration"
ENDPOINTS = ("authorization_endpoint", "token_endpoint", "userinfo_endpoint", "jwks_uri")


class Claims(NamedTuple):
    subject: str
    email: str
    name: str

    @classmethod
    def read(cls, answer: Mapping[str, Any], nonce: str) -> "Claims":
        """From the ID token, whose issuer, audience and expiry have been checked, and the user's details."""
        token, details = answer.get("id_token") or {}, answer.get("userinfo") or {}
        if token.get("nonce") != nonce or not token.get("sub") or details.get("sub") != token["sub"]:
            raise Refused("The identity service's answer is not to this sign-in. Try again.")
        said = {**token, **details}
        subject, email = str(token["sub"]), str(said.get("email") or "").strip().lower()
        if not (email and (subject + email).isprintable() and len(subject) <= 255):
            raise Refused("The identity service gave no email address. Its administrator must let it send one.")
        # Some services never say, and vouch for every address in their directory.
        if str(said.get("email_verified", True)).lower() != "true":
            raise Refused("The identity service has not verified your email address.")
        return cls(subject, email, "".join(filter(str.isprintable, str(said.get("name") or "")))[:200])


def discover_issuer(address: str) -> str:
    """Its own spelling of its issuer, from that or from the address of its discovery document."""
    wanted = address.strip().removesuffix(DISCOVERY_PATH).rstrip("/")
    try:
        check_address(wanted)
        with open_session() as session:
            answer = session.get(wanted + DISCOVERY_PATH)
        answer.raise_for_status()
        described = answer.json()
        if (issuer := str(described["issuer"])).rstrip("/") != wanted:
            raise Unreachable(f"It gives its issuer as {issuer[:200]!r}. Enter that.")
        for name in ENDPOINTS:
            check_address(described[name])
    except (requests.RequestException, ValueError, LookupError, TypeError, AttributeError) as error:
        raise Refused(explain_failure(error), field="issuer") from error
    return issuer


def explain_failure(error: BaseException) -> str:
    match error:
        case Unreachable():
            return f"The identity service cannot be used. {error}"
        case requests.exceptions.SSLError():
            return "The identity service's certificate is not trusted."
        case requests.ConnectionError() | requests.Timeout():
            return "The identity service could not be reached."
    return "The address does not answer as an OpenID Connect service does."
