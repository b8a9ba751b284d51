"""Forms that the portal and the admin share, and those of staff alone."""

from typing import Any

from django import forms
from django.core.files import File
from django.db.models import Q

from billing.disputes.actions.evidence import LIMITS, SIGNATURES
from billing.disputes.actions.linking import possible_credits
from billing.disputes.actions.notices import working_staff
from billing.disputes.models import Dispute
from billing.disputes.queries.escrow import held_cents
from billing.invoices.models import Invoice
from billing.receivables.actions.checks import MAX_REFERENCE_LENGTH
from customers.models import User
from customers.values.units import show_money
from customers.web.forms.base import OnceForm, PageForm
from customers.web.forms.fields import AmountField, DayField, ReasonField, above_zero


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class EvidenceField(forms.Field):
    def __init__(self) -> None:
        widget = FilesInput({"accept": ",".join(f".{extension}" for extension in SIGNATURES)})
        super().__init__(label="Evidence (optional)", help_text=LIMITS, required=False, widget=widget)

    def to_python(self, value: list[File] | None) -> list[File]:
        return value or []


class MessageForm(OnceForm):
    text = ReasonField(label="Message")
    files = EvidenceField()  # type: ignore[assignment]


class WithdrawalForm(PageForm):
    reason = ReasonField(label="Why you are withdrawing it")


class OutcomeForm(PageForm):
    outcome = forms.ChoiceField(choices=Dispute.Status.choices[1:], widget=forms.RadioSelect)
    upheld_cents = AmountField(label="Amount upheld ($)", required=False, help_text="Only if it is partly upheld.")
    reason = ReasonField(label="Reason", help_text="The customer sees this.")
    logged_as = Q(action="dispute.escrow")

    def stored(self) -> dict[str, str]:
        return {"The amount in escrow": show_money(held_cents(self.record))}


class AssignmentForm(PageForm):
    owner = forms.ModelChoiceField(User.objects.none(), required=False, empty_label="Nobody")
    deadline_date = DayField(label="Deadline")
    logged_as = Q(action="dispute.assign")

    def __init__(self, dispute: Dispute, data: Any = None) -> None:
        super().__init__(data, record=dispute)
        staff = User.objects.filter(pk__in=working_staff().values("user")).order_by("name", "email")
        self.fields["owner"].queryset = staff  # type: ignore[attr-defined]

    def stored(self) -> dict[str, Any]:
        return {"owner": self.record.owner_id, "deadline_date": self.record.deadline_date}


class EscrowForm(OnceForm):
    sign = forms.TypedChoiceField(
        label="Which way",
        choices=[(1, "Paid into escrow by the customer"), (-1, "Returned to the customer, or entered by mistake")],
        coerce=int,
        initial=1,
        widget=forms.RadioSelect,
    )
    amount_cents = AmountField(validators=[above_zero("an amount")])
    entry_date = DayField(label="Date")
    reference = forms.CharField(max_length=MAX_REFERENCE_LENGTH, required=False)


class DocumentField(forms.ModelChoiceField):
    def label_from_instance(self, obj: Any) -> str:
        month = f", {obj.month.label}" if obj.month else ""
        return f"{obj}: {obj.title.lower()}{month}, {show_money(obj.total_cents)}"


class CreditForm(PageForm):
    logged_as = Q(action="dispute.credit")

    def __init__(self, dispute: Dispute, data: Any = None) -> None:
        super().__init__(data, record=dispute)
        documents = possible_credits(dispute)
        likely = documents.filter(issued_at__gte=dispute.opened_at, disputes_credited=None)
        resettlement = likely.filter(month=dispute.month, kind=Invoice.Kind.RESETTLEMENT).first()
        self.has_choices = documents.exists()
        self.fields["document"] = DocumentField(
            documents, label="Document that pays it", initial=dispute.credited_by_id or resettlement
        )

    def stored(self) -> dict[str, str]:
        return {"The linked document": str(self.record.credited_by or "")}
