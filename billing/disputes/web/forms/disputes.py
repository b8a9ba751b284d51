"""Forms that the portal and the admin share, and those of staff alone."""

from typing import Any

from django import forms
from django.core.files import File
from django.db.models import Q

from billing.disputes.actions.evidence import LIMITS, SIGNATURES
from billing.disputes.actions.notices import working_staff
from billing.disputes.models import Dispute
from billing.disputes.queries.credits import Offer, links_of, list_offers
from billing.disputes.queries.escrow import held_cents
from billing.invoices.models import Invoice
from billing.receivables.actions.checks import MAX_REFERENCE_LENGTH
from customers.models import User
from customers.values.dates import show_day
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


class CreditForm(PageForm):
    """It takes any of the customer's documents, so that the action can say why one that was offered no longer pays."""

    logged_as = Q(action__in=["dispute.credit", "dispute.unlink"])

    def __init__(self, dispute: Dispute, data: Any = None) -> None:
        super().__init__(data, record=dispute)
        offers = list_offers(dispute)
        likely = [each.document for each in offers if each.month_cents and each.document.issued_at >= dispute.opened_at]
        self.has_choices = bool(offers)
        documents = Invoice.objects.filter(customer=dispute.customer_id)
        field = forms.ModelChoiceField(documents, label="Document that pays it", initial=next(iter(likely), None))
        field.widget = forms.RadioSelect(choices=[(each.document.pk, self._describe(each)) for each in offers])
        self.fields["document"] = field

    def stored(self) -> dict[str, str]:
        offers = [f"{show_money(each.left_cents)} on {each.document}" for each in list_offers(self.record)]
        return {
            "The amount still to be credited": show_money(self.record.uncredited_cents),
            "The credit left for it": ", ".join(offers) or "none",
        }

    def _describe(self, offer: Offer) -> str:
        document, wanted = offer.document, self.record.uncredited_cents
        pays = f"all {show_money(wanted)}"
        if offer.left_cents < wanted:
            pays = f"{show_money(offer.left_cents)}, and leaves {show_money(wanted - offer.left_cents)} to come"
        return f"{document}, {document.title.lower()} of {show_day(document.issue_date)}: credits {pays}"


class UnlinkForm(PageForm):
    document = forms.ModelChoiceField(Invoice.objects.none())
    reason = ReasonField(label="Reason", help_text="The customer sees this.")

    def __init__(self, dispute: Dispute, data: Any = None) -> None:
        super().__init__(data)
        self.links = list(links_of(dispute))
        documents = Invoice.objects.filter(customer=dispute.customer_id)
        field = forms.ModelChoiceField(documents, initial=self.links[0].document if len(self.links) == 1 else None)
        field.widget = forms.RadioSelect(
            choices=[(link.document_id, f"{link}, linked for {show_money(link.amount_cents)}") for link in self.links]
        )
        self.fields["document"] = field
