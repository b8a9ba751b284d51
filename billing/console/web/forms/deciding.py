from typing import Any

from django import forms

from billing.invoices.web.forms.effects import EffectForm
from customers.web.forms.base import PageForm
from customers.web.forms.fields import ReasonField


class ApproveForm(EffectForm):
    results_digest = forms.CharField(widget=forms.HiddenInput, max_length=64)
    late_reason = ReasonField(label="Reason for billing past the time limit")
    comment = ReasonField(label="Comment (optional)", required=False)

    def __init__(self, data: Any, *, late: bool, answers: bool, **options: Any) -> None:
        super().__init__(data, **options)
        if not late:
            del self.fields["late_reason"]
        if answers:
            self.fields["comment"].label = "Your answer to the rejection"


class RejectForm(PageForm):
    comment = ReasonField(label="What is wrong?", help_text="Whoever settles the month sees this on their home page.")


class ReasonForm(PageForm):
    reason = ReasonField(help_text="It is kept in the activity log. The customer does not see it.")
