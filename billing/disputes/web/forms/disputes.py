"""Forms that the portal and the admin share, and those of staff alone."""

from datetime import date
from typing import Any
from uuid import uuid4

from django import forms
from django.core.files import File

from billing.disputes.actions.evidence import LIMITS, SIGNATURES, check_evidence
from billing.disputes.actions.linking import possible_credits
from billing.disputes.actions.notices import working_staff
from billing.disputes.models import Dispute
from billing.invoices.models import Invoice
from billing.receivables.actions.checks import MAX_ENTRY_CENTS, MAX_REFERENCE_LENGTH
from customers.actions.reasons import MAX_REASON_LENGTH
from customers.errors import Refused
from customers.form_fields import DateInput, ScaledFormField
from customers.models import User
from customers.models.dates import validate_year
from customers.values.units import MONEY_PLACES, show_money


def text_field(label: str, **options: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=MAX_REASON_LENGTH, widget=forms.Textarea, **options)


def money_field(label: str, **options: Any) -> ScaledFormField:
    return ScaledFormField(label=label, places=MONEY_PLACES, limit=MAX_ENTRY_CENTS, **options)


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class EvidenceField(forms.Field):
    def __init__(self) -> None:
        widget = FilesInput({"accept": ",".join(f".{extension}" for extension in SIGNATURES)})
        super().__init__(label="Evidence (optional)", help_text=LIMITS, required=False, widget=widget)

    def clean(self, value: list[File] | None) -> list[File]:
        try:
            check_evidence(value or [])
        except Refused as refusal:
            raise forms.ValidationError(refusal.message) from None
        return value or []


class OnceForm(forms.Form):
    """Its key makes a double click act once."""

    once_key = forms.CharField(max_length=100, required=False, initial=lambda: uuid4().hex, widget=forms.HiddenInput)


class MessageForm(OnceForm):
    text = text_field("Message")
    files = EvidenceField()  # type: ignore[assignment]


class WithdrawalForm(forms.Form):
    reason = text_field("Why you are withdrawing it")


class OutcomeForm(forms.Form):
    outcome = forms.ChoiceField(choices=Dispute.Status.choices[1:], widget=forms.RadioSelect)
    upheld_cents = money_field("Amount upheld ($)", required=False, help_text="Only if it is partly upheld.")
    reason = text_field("Reason", help_text="The customer sees this.")


class AssignmentForm(forms.Form):
    owner = forms.ModelChoiceField(User.objects.none(), required=False, empty_label="Nobody")
    deadline_date = forms.DateField(label="Deadline", widget=DateInput, validators=[validate_year])

    def __init__(self, dispute: Dispute, data: Any = None) -> None:
        super().__init__(data, initial={"owner": dispute.owner_id, "deadline_date": dispute.deadline_date})
        staff = User.objects.filter(pk__in=working_staff().values("user")).order_by("name", "email")
        self.fields["owner"].queryset = staff  # type: ignore[attr-defined]


class EscrowForm(OnceForm):
    sign = forms.TypedChoiceField(
        label="Which way",
        choices=[(1, "Paid into escrow by the customer"), (-1, "Returned to the customer, or entered by mistake")],
        coerce=int,
        initial=1,
        widget=forms.RadioSelect,
    )
    amount_cents = money_field("Amount ($)")
    entry_date = forms.DateField(label="Date", widget=DateInput)
    reference = forms.CharField(max_length=MAX_REFERENCE_LENGTH, required=False)

    def __init__(self, today: date, data: Any) -> None:
        super().__init__(data, initial={"entry_date": today})

    def clean_amount_cents(self) -> int:
        cents: int = self.cleaned_data["amount_cents"]
        if cents <= 0:
            raise forms.ValidationError("Enter an amount above zero. The choice above gives its direction.")
        return cents


class DocumentField(forms.ModelChoiceField):
    def label_from_instance(self, obj: Any) -> str:
        month = f", {obj.month.label}" if obj.month else ""
        return f"{obj}: {obj.title.lower()}{month}, {show_money(obj.total_cents)}"


class CreditForm(forms.Form):
    def __init__(self, dispute: Dispute, data: Any = None) -> None:
        super().__init__(data)
        documents = possible_credits(dispute)
        likely = documents.filter(issued_at__gte=dispute.opened_at, disputes_credited=None)
        resettlement = likely.filter(month=dispute.month, kind=Invoice.Kind.RESETTLEMENT).first()
        self.has_choices = documents.exists()
        self.fields["document"] = DocumentField(
            documents, label="Document that pays it", initial=dispute.credited_by_id or resettlement
        )
