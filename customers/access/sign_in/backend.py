from allauth.account.auth_backends import AuthenticationBackend

from customers.models import User


class PeopleBackend(AuthenticationBackend):
    """Asked at sign-in and again on every request."""

    def user_can_authenticate(self, user: User) -> bool:
        return user.can_sign_in
