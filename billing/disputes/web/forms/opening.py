"""The form that opens a dispute, with its choice of lines and hours. It works without scripts."""

from contextlib import suppress
from datetime import date
from functools import cached_property
from typing import Any

from django import forms
from django.http import HttpRequest
from django.utils import timezone
from django.utils.datastructures import MultiValueDict

from billing.disputes.actions.opening import open_dispute
from billing.disputes.models import Dispute
from billing.disputes.queries.billed import runs_on
from billing.disputes.queries.hours import BilledHour, HourKey, find_hours, same_day
from billing.disputes.queries.limits import Limit, Subject, find_limit, mark_subjects, related_disputes
from billing.disputes.web.forms.disputes import EvidenceField
from billing.invoices.models import Invoice, InvoiceLine
from billing.settlement.models import Run
from customers.access.actors import Actor
from customers.values.months import Month
from customers.web.forms.base import OnceForm
from customers.web.forms.fields import AmountField, ReasonField

TYPED = ("reason", "amount_cents", "late_reason", "excess_reason", "once_key")


class ListField(forms.Field):
    widget = forms.MultipleHiddenInput


class OpeningForm(OnceForm):
    """A link can bring `lines` and `hours`. The `show_day` button only lists a day's hours to choose from."""

    lines = ListField(required=False)
    hours = ListField(required=False)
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
        self.given: MultiValueDict[str, Any] = request.POST if request.method == "POST" else request.GET
        if request.method == "POST" and "show_day" not in request.POST:
            super().__init__(request.POST, request.FILES)
        else:
            typed = TYPED if request.method == "POST" else ()
            super().__init__(initial={name: request.POST.get(name, "") for name in typed})
            self.files = request.FILES  # type: ignore[assignment]  # so that the page asks for them again
        if not may_be_late:
            del self.fields["late_reason"], self.fields["excess_reason"]

    def clean_lines(self) -> list[int]:
        texts = self.cleaned_data["lines"] or []
        if not all(text.isascii() and text.isdigit() and len(text) < 16 for text in texts):
            raise forms.ValidationError(f"Choose only lines of {self.invoice}.")
        return [int(text) for text in texts]

    def clean_hours(self) -> list[HourKey | None]:
        keys = [HourKey.parse(text) for text in self.cleaned_data["hours"] or []]
        if None in keys:
            raise forms.ValidationError(f"Choose only hours that {self.invoice} bills.")
        return keys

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

    @cached_property
    def resources(self) -> list[tuple[int, str]]:
        if self.run is None:
            return []
        services = self.run.services.filter(customer=self.invoice.customer_id)
        return list(services.values_list("resource", "resource__code").order_by("resource__code").distinct())

    @property
    def days(self) -> list[date]:
        month: Month | None = self.run.month if self.run else None
        return [month.first_date.replace(day=day + 1) for day in range(month.last_date.day)] if month else []

    @cached_property
    def shown(self) -> HourKey | None:
        """An hour of the resource and day whose hours are all listed."""
        if self.run and ("show_day" in self.given or self.given.get("shown")):
            with suppress(ValueError):
                hours = self.run.hours.of_dates(*[date.fromisoformat(self.given.get("day", ""))] * 2)
                return HourKey.parse(f"{self.run.pk}-{self.given.get('resource')}-{hours.start}") if hours else None
        return next(iter(self._chosen_keys), None)

    @property
    def shown_date(self) -> date | None:
        if self.run and self.shown and self.shown.position < self.run.hours.count:
            return self.run.hours.local(self.shown.position).date()
        return None

    @cached_property
    def hour_choices(self) -> list[tuple[BilledHour, bool, list[Dispute]]]:
        chosen = set(self._chosen_keys)
        day = same_day(self.run, self.shown) if self.run and self.shown else []
        hours = find_hours(self.invoice, chosen.union(day))
        return [(hour, hour.key in chosen, self._marks[hour.subject]) for hour in hours]

    @cached_property
    def _chosen_keys(self) -> list[HourKey]:
        return [key for text in self.given.getlist("hours") if (key := HourKey.parse(text))]
