"""How django-allauth behaves here."""

from datetime import timedelta
from typing import Any
from urllib.parse import urlencode

from allauth.account.adapter import DefaultAccountAdapter
from allauth.mfa.adapter import DefaultMFAAdapter
from cryptography.fernet import InvalidToken
from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse

from customers.access.sign_in import events
from customers.access.sign_in.branding import is_local, next_path
from customers.errors import NotAllowed
from customers.models import User
from customers.platform.ciphers import cipher_for
from customers.platform.mail.letters import post_letter

UNSAID = {"account/messages/logged_in.txt", "mfa/messages/recovery_codes_generated.txt"}


class AccountAdapter(DefaultAccountAdapter):
    error_messages = DefaultAccountAdapter.error_messages | {
        "email_password_mismatch": "That email address and password do not match.",
        "too_many_login_attempts": "Too many failed attempts. Wait five minutes, then try again.",
    }

    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def is_safe_url(self, url: str) -> bool:
        return is_local(url)

    def authenticate(self, request: HttpRequest, **credentials: Any) -> User | None:
        user = super().authenticate(request, **credentials)
        if user and not user.can_sign_in:
            self.authentication_failed(request, **credentials)
            return None
        return user

    def authentication_failed(self, request: HttpRequest, **credentials: Any) -> None:
        if user := User.objects.filter(email=credentials.get("email", "").lower()).first():
            events.record(request, user, "sign_in.fail", f"A password was refused for {user.email}", proven=False)

    def login(self, request: HttpRequest, user: User) -> None:
        super().login(request, user)
        events.record(request, user, "sign_in.succeed", f"{user.email} signed in")

    def add_message(
        self, request: HttpRequest, level: int, message_template: Any = None, *args: Any, **kwargs: Any
    ) -> None:
        if message_template not in UNSAID:
            super().add_message(request, level, message_template, *args, **kwargs)

    def send_password_reset_mail(self, user: User, email: str, context: dict[str, Any]) -> None:
        if user.can_sign_in:
            super().send_password_reset_mail(user, user.email, context)

    def get_reset_password_from_key_url(self, key: str) -> str:
        link = settings.SITE_URL + reverse("account_reset_password_from_key", args=key.split("-", 1))
        then = next_path(self.request)
        return f"{link}?{urlencode({'next': then})}" if then else link

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        """From the installation's address: a reply or bounce must not carry a reset link to a provider."""
        mail = self.render_mail(template_prefix, email, {"email": email, **context})
        if "password_reset_url" in context:
            post_letter(mail, lifetime=timedelta(seconds=settings.PASSWORD_RESET_TIMEOUT))
        else:
            post_letter(mail)


class TwoFactorAdapter(DefaultMFAAdapter):
    error_messages = DefaultMFAAdapter.error_messages | {
        "incorrect_code": "That code is wrong, or has already been used."
    }

    def encrypt(self, text: str) -> str:
        return cipher_for("two_factor").encrypt(text.encode()).decode()

    def decrypt(self, encrypted_text: str) -> str:
        try:
            return cipher_for("two_factor").decrypt(encrypted_text).decode()
        except InvalidToken:
            raise NotAllowed(
                "Your second factor cannot be read, because this installation's secret key has changed. "
                "Ask an administrator to reset it."
            ) from None
