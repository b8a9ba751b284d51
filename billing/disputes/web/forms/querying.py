"""Forms that publish preliminary statements, and that open and close a query."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from django import forms
from django.http import HttpRequest

from billing.disputes.models import QueriedHour, Query
from billing.disputes.queries.hours import BilledHour, HourKey, find_settled_hours
from billing.disputes.web.forms.disputes import EvidenceField
from billing.disputes.web.forms.hours import HoursForm
from billing.invoices.web.forms.effects import ShownField
from billing.settlement.models import Draft, Run
from customers.web.forms.base import PageForm
from customers.web.forms.fields import DayField, ReasonField


class PublishForm(PageForm):
    last_query_date = DayField(label="Last day for queries")
    message = ReasonField(label="Message (optional)", required=False, help_text="Every customer reads this.")
    shown = ShownField()


class QueryForm(HoursForm):
    reason = ReasonField(label="What looks wrong", help_text="Say what you think the figures should be, and why.")
    files = EvidenceField()  # type: ignore[assignment]

    def __init__(self, request: HttpRequest, draft: Draft) -> None:
        self.draft = draft
        super().__init__(request, draft.customer_id, "of this statement")

    @cached_property
    def run(self) -> Run:
        return self.draft.run

    @cached_property
    def _marks(self) -> dict[Any, list[Query]]:
        marks = defaultdict(list)
        hours = QueriedHour.objects.filter(query__customer=self.customer_id, query__month=self.run.month)
        for hour in hours.select_related("query").order_by("query__number"):
            marks[self.run.month, hour.resource_id, hour.position].append(hour.query)
        return marks

    def find_hours(self, keys: Iterable[HourKey]) -> list[BilledHour]:
        return find_settled_hours(self.customer_id, [self.run.pk], keys)


class AnswerForm(PageForm):
    outcome = forms.ChoiceField(
        choices=[
            (Query.Status.ACCEPTED, "Accepted: the figures were wrong"),
            (Query.Status.DECLINED, "Declined: the figures stand"),
            (Query.Status.WITHDRAWN, "Withdrawn by the customer"),
        ],
        widget=forms.RadioSelect,
    )
    reason = ReasonField(label="Reason", help_text="The customer sees this.")
