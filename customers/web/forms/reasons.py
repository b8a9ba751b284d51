from typing import Any

from django import forms

from customers.actions.reasons import MAX_REASON_LENGTH


class ReasonField(forms.CharField):
    widget = forms.Textarea

    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=MAX_REASON_LENGTH, **options)
