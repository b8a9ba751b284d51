from typing import Any

from django import forms

from billing.invoices.queries.effects.effect import Effect
from customers.web.forms.base import PageForm

NOT_YET = "none"


class ShownField(forms.CharField):
    """Always drawn from what the page shows now, even when it comes back with an error."""

    def __init__(self) -> None:
        super().__init__(required=False, max_length=64, empty_value=None, initial=NOT_YET, widget=forms.HiddenInput)

    def bound_data(self, data: Any, initial: Any) -> Any:
        return initial


class EffectForm(PageForm):
    """Carries the digest of the effect that its page shows, so that nothing else is done."""

    shown = ShownField()

    def showing(self, effect: Effect) -> "EffectForm":
        self.initial["shown"] = effect.digest
        return self
