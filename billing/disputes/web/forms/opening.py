"""The form that opens a dispute, with its choice of lines and hours."""

from collections.abc import Iterable
from functools import cached_property

from django import forms
from django.http import HttpRequest
from django.utils import timezone

from billing.disputes.actions.opening import open_dispute
from billing.disputes.models import Dispute
from billing.disputes.queries.billed import runs_on
from billing.disputes.queries.hours import BilledHour, HourKey, find_hours
from billing.disputes.queries.limits import Limit, Subject, find_limit, mark_subjects, related_disputes
from billing.disputes.web.forms.disputes import EvidenceField
from billing.disputes.web.forms.hours import HoursForm, ListField
from billing.invoices.models import Invoice, InvoiceLine
from billing.settlement.models import Run
from customers.access.actors import Actor
from customers.web.forms.fields import AmountField, ReasonField


class OpeningForm(HoursForm):
    """A link can bring `lines` too."""

    lines = ListField(required=False)
    reason = ReasonField(label="What is wrong", help_text="Say what you think the figures should be, and why.")
    amount_cents = AmountField(label="Amount to be credited ($)", help_text="Your best estimate is enough.")
    files = EvidenceField()  # type: ignore[assignment]
    late_reason = ReasonField(
        label="Why it is admitted past the time limit", required=False, help_text="Staff alone see this."
    )
    excess_reason = ReasonField(
        label="Why more is admitted than is left to dispute",
        required=False,
        help_text="Only if it asks for more, such as a credit that was left out. Staff alone see this.",
    )

    def __init__(self, request: HttpRequest, invoice: Invoice, *, may_be_late: bool = False) -> None:
        self.invoice = invoice
        super().__init__(request, invoice.customer_id, f"that {invoice} bills")
        if not may_be_late:
            del self.fields["late_reason"], self.fields["excess_reason"]

    def clean_lines(self) -> list[int]:
        texts = self.cleaned_data["lines"] or []
        if not all(text.isascii() and text.isdigit() and len(text) < 16 for text in texts):
            raise forms.ValidationError(f"Choose only lines of {self.invoice}.")
        return [int(text) for text in texts]

    def find_hours(self, keys: Iterable[HourKey]) -> list[BilledHour]:
        return find_hours(self.invoice, keys)

    def open(self, actor: Actor) -> Dispute:
        data = dict(self.cleaned_data)
        return open_dispute(actor, self.invoice, line_ids=data.pop("lines"), **data)

    @cached_property
    def limit(self) -> Limit:
        line_ids = {line.pk for line, chosen, _ in self.line_choices if chosen}
        hours = [hour for hour, chosen, _ in self.hour_choices if chosen]
        return find_limit(self.invoice, now=timezone.now(), line_ids=line_ids, hours=hours)

    @cached_property
    def earlier(self) -> list[tuple[Dispute, bool]]:
        """Each with whether it names a line or hour that is chosen."""
        marks = [named for _, chosen, named in (*self.line_choices, *self.hour_choices) if chosen]
        return [(each, any(each in named for named in marks)) for each in self._related]

    @cached_property
    def _related(self) -> list[Dispute]:
        return list(related_disputes(self.invoice))

    @cached_property
    def _marks(self) -> dict[Subject, list[Dispute]]:
        return mark_subjects(self.invoice, self._related)

    @cached_property
    def line_choices(self) -> list[tuple[InvoiceLine, bool, list[Dispute]]]:
        chosen = set(self.given.getlist("lines"))
        return [(line, str(line.pk) in chosen, self._marks[line.position]) for line in self.invoice.lines.all()]

    @property
    def has_chosen_lines(self) -> bool:
        return any(chosen for _, chosen, _ in self.line_choices)

    @cached_property
    def run(self) -> Run | None:
        """Whose hours are offered: that of an hour already chosen, or else the invoice's own month's."""
        billed = runs_on(self.invoice)
        chosen = next((key.run_id for key in self._chosen_keys if key.run_id in billed.values()), None)
        run_id = chosen or (billed.get(self.invoice.month) if self.invoice.month else None)
        return Run.objects.get(pk=run_id) if run_id else None
