"""The choice of hours in a form that opens a dispute or a query. It works without scripts."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import cached_property
from typing import Any

from django import forms
from django.http import HttpRequest
from django.utils.datastructures import MultiValueDict

from billing.disputes.models import Case
from billing.disputes.queries.hours import BilledHour, HourKey, same_day
from billing.settlement.models import Run
from customers.values.months import Month
from customers.web.forms.base import OnceForm


class ListField(forms.Field):
    widget = forms.MultipleHiddenInput


class HoursForm(OnceForm):
    """A link can bring `hours`. The `show_day` button only lists a day's hours to choose from."""

    hours = ListField(required=False)

    def __init__(self, request: HttpRequest, customer_id: int, which: str) -> None:
        self.customer_id, self.which = customer_id, which
        self.given: MultiValueDict[str, Any] = request.POST if request.method == "POST" else request.GET
        if request.method == "POST" and "show_day" not in request.POST:
            super().__init__(request.POST, request.FILES)
        else:
            typed = [name for name, field in self.base_fields.items() if not isinstance(field, ListField)]
            super().__init__(initial={name: request.POST[name] for name in typed if name in request.POST})
            self.files = request.FILES  # so that the page asks for them again

    @cached_property
    def run(self) -> Run | None:
        """Whose hours are offered."""
        raise NotImplementedError

    @cached_property
    def _marks(self) -> Mapping[Any, Sequence[Case]]:
        """The earlier cases that name each hour's subject."""
        raise NotImplementedError

    def find_hours(self, keys: Iterable[HourKey]) -> list[BilledHour]:
        raise NotImplementedError

    def clean_hours(self) -> list[HourKey | None]:
        keys = [HourKey.parse(text) for text in self.cleaned_data["hours"] or []]
        if None in keys:
            raise forms.ValidationError(f"Choose only hours {self.which}.")
        return keys

    @cached_property
    def resources(self) -> list[tuple[int, str]]:
        if self.run is None:
            return []
        services = self.run.services.filter(customer=self.customer_id)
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
    def hour_choices(self) -> list[tuple[BilledHour, bool, Sequence[Case]]]:
        chosen = set(self._chosen_keys)
        day = same_day(self.run, self.shown) if self.run and self.shown else []
        hours = self.find_hours(chosen.union(day))
        return [(hour, hour.key in chosen, self._marks[hour.subject]) for hour in hours]

    @cached_property
    def _chosen_keys(self) -> list[HourKey]:
        return [key for text in self.given.getlist("hours") if (key := HourKey.parse(text))]
