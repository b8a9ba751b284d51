"""Shows a use case's refusal on the admin form that led to it."""

from dataclasses import dataclass
from typing import Any

from django import forms
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError

from customers.errors import Refused


@dataclass(frozen=True)
class FormRefusal:
    refusal: Refused
    prefix: str | None  # of the inline row that was refused; None for the main form


class RowRefused(Refused):
    def __init__(self, refusal: Refused, prefix: str | None) -> None:
        super().__init__(refusal.message, field=refusal.field)
        self.prefix = prefix


class RefusableForm(forms.ModelForm):
    refused: FormRefusal | None = None

    def full_clean(self) -> None:
        super().full_clean()
        if self.is_bound and self.refused and self.refused.prefix == self.prefix:
            refusal = self.refused.refusal
            self.add_error(None, ValidationError({refusal.field or NON_FIELD_ERRORS: refusal.message}))

    def add_error(self, field: str | None, error: Any) -> None:
        # A model's rule may name a field that this form shows read-only, or not at all.
        if not hasattr(error, "error_dict"):
            return super().add_error(field, error)
        for name, errors in error.error_dict.items():
            super().add_error(name if name in self.fields else None, errors)
        return None


def refusable(form: type[forms.ModelForm], request: Any) -> type[forms.ModelForm]:
    """The form, with the refusal (if any) that an earlier try at this request met."""
    return type(form.__name__, (form, RefusableForm), {"refused": getattr(request, "refused", None)})
