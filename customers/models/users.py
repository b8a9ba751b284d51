from typing import Any, ClassVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.utils.crypto import salted_hmac


class UserManager(BaseUserManager["User"]):
    def create_user(self, email: str, password: str | None = None, **fields: Any) -> "User":
        user = self.model(email=email.strip().lower(), **fields)
        user.set_password(password)
        user.save()
        return user


class User(AbstractBaseUser):
    """A person or service account. What they may do comes from their memberships alone."""

    email = models.EmailField(unique=True)
    name = models.CharField(max_length=200, blank=True)
    is_active = models.BooleanField(default=True)
    is_operator = models.BooleanField(default=False, help_text="Hosts the installation and creates providers.")
    is_service_account = models.BooleanField(default=False, help_text="Uses API tokens and cannot sign in.")
    session_number = models.PositiveIntegerField(default=0, editable=False)

    # On the user of a request that only one provider's identity service has vouched for: that provider.
    confined_to_id: int | None = None

    objects: ClassVar[UserManager] = UserManager()

    USERNAME_FIELD = EMAIL_FIELD = "email"

    def __str__(self) -> str:
        return self.name or self.email

    def get_full_name(self) -> str:
        return str(self)

    @property
    def can_sign_in(self) -> bool:
        return self.is_active and not self.is_service_account

    def end_sessions(self) -> None:
        User.objects.filter(pk=self.pk).update(session_number=models.F("session_number") + 1)
        self.refresh_from_db(fields=["session_number"])

    def _get_session_auth_hash(self, secret: str | None = None) -> str:
        # Django ends a session whose hash no longer matches.
        state = f"{self.password}:{self.session_number}"
        return salted_hmac("deadband.session", state, secret=secret, algorithm="sha256").hexdigest()

    # Django's global permissions are not used; the admin asks these two, and roles decide instead.
    def has_perm(self, perm: str, obj: object = None) -> bool:
        return False

    def has_module_perms(self, app_label: str) -> bool:
        return False
