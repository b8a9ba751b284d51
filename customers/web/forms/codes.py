from typing import Any

from django import forms

from customers.errors import Refused
from customers.queries.codes import get_by_code


class CodeField(forms.CharField):
    """A typed code, which cleans to its record, or to None if it is optional and blank."""

    def __init__(self, model: Any, **kwargs: Any) -> None:
        super().__init__(max_length=200, **kwargs)
        self.model = model

    def clean(self, value: Any) -> Any:
        code = super().clean(value)
        try:
            return get_by_code(self.model.objects, code) if code else None
        except Refused as refusal:
            raise forms.ValidationError(refusal.message) from refusal
