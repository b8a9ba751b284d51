from django.core.exceptions import PermissionDenied, ValidationError


class Refused(Exception):
    """A use case will not do what was asked. The message is for the user; nothing was saved."""

    def __init__(self, message: str, *, field: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.field = field

    @classmethod
    def because(cls, error: ValidationError) -> "Refused":
        if not hasattr(error, "error_dict"):
            return cls(" ".join(error.messages))
        field, messages = next(iter(error.message_dict.items()))
        return cls(" ".join(messages), field=None if field == "__all__" else field)


class NotAllowed(PermissionDenied):
    """The actor's roles do not cover this."""
