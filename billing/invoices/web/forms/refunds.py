from typing import Any

from django import forms

from billing.invoices.actions.refunds.ordering import MAX_REFERENCE_LENGTH, digest_runs, late_runs
from billing.invoices.web.forms.effects import EffectForm
from billing.settlement.models import Run
from customers.form_fields import MonthFormField
from customers.models import Provider
from customers.web.forms.base import PageForm
from customers.web.forms.fields import ReasonField


class OrderForm(PageForm):
    reference = forms.CharField(
        label="Order",
        max_length=MAX_REFERENCE_LENGTH,
        help_text="Its docket or citation. It is printed on the documents.",
    )
    first_month = MonthFormField(label="First month")
    last_month = MonthFormField(label="Last month")
    with_interest = forms.BooleanField(
        label="With interest", required=False, help_text="On each difference, from the due date of the first invoice."
    )

    def __init__(self, data: Any, provider: Provider) -> None:
        super().__init__(data)
        if provider.interest_on_resettlements:
            field = self.fields["with_interest"]
            field.initial, field.disabled, field.help_text = True, True, "Your settings add it to every resettlement."


class RangeForm(EffectForm):
    """Carries the runs that its page shows, even when it comes back with an error."""

    digest = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, data: Any, runs: list[Run]) -> None:
        self.runs_digest = digest_runs(runs)
        super().__init__(data)


class ApproveRangeForm(RangeForm):
    comment = ReasonField(required=False)
    late_reason = ReasonField(label="Reason for billing past the time limit", required=False)

    def __init__(self, data: Any, runs: list[Run]) -> None:
        super().__init__(data, runs)
        if late := late_runs(runs):
            self.fields["late_reason"].help_text = f"Past the limit: {', '.join(run.month.label for run in late)}."
        else:
            del self.fields["late_reason"]


class WithdrawForm(PageForm):
    reason = ReasonField()
