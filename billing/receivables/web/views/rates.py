"""The quarterly interest rates."""

from typing import Any

from django import forms
from django.db.models import Q
from django.http import HttpResponse
from django.urls import reverse

from billing.receivables.actions.late_interest import set_interest_rate
from billing.receivables.web.guard import shows_receivables
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.fields import PercentField
from customers.form_fields import ScaledFormField
from customers.web.forms.base import PageForm
from customers.web.staff import Done, form_page, posted, staff_view
from tariffs.interest import quarter_of, show_rate
from tariffs.models import InterestRate


class RateForm(PageForm):
    quarter = forms.CharField(max_length=7, help_text="Such as 2025-Q3, for July to September.")
    rate_ppm = ScaledFormField(label="Annual rate (%)", places=PercentField.places, limit=PercentField.limit)
    logged_as = Q(subject_type=InterestRate._meta.label_lower)

    def stored(self) -> dict[str, Any]:
        rates = InterestRate.by_quarter()
        shown = {"rate_ppm": rates.pop(self.initial["quarter"], None)}
        return shown | {f"The rate for {quarter}": show_rate(rate_ppm) for quarter, rate_ppm in rates.items()}


@staff_view(to_post=Right.EDIT)
def keep_rates(request: ProviderRequest) -> HttpResponse:
    rates = InterestRate.by_quarter()
    quarter = request.GET.get("quarter") or quarter_of(request.actor.provider.local_date())

    def act(typed: dict[str, Any]) -> Done:
        rate = set_interest_rate(request.actor, typed["quarter"].upper().replace(" ", "-"), typed["rate_ppm"])
        return Done(f"The rate for {rate.quarter} is {show_rate(rate.rate_ppm)}.", then=reverse("receivables:rates"))

    return form_page(
        request,
        "Receivables" if shows_receivables(request) else "Interest rates",
        RateForm(posted(request), initial={"quarter": quarter}),
        act,
        submit="Save the rate",
        template="receivables/rates.html",
        rates=[(name, show_rate(rate_ppm)) for name, rate_ppm in rates.items()],
    )
