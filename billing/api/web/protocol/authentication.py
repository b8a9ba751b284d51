from typing import Any

from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from billing.api.actions.tokens import find_token
from billing.api.models import Token
from customers.models import User


class BearerToken(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, Token]:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            raise AuthenticationFailed("Send a token in the header 'Authorization: Bearer TOKEN'.")
        if (token := find_token(secret.strip())) is None:
            raise AuthenticationFailed("This token is unknown, has expired or has been revoked.")
        return token.member.user, token

    def authenticate_header(self, request: Any) -> str:
        return "Bearer"
