"""The quarterly interest rates."""

from typing import Any

from django import forms
from django.db.models import Q
from django.http import HttpResponse
from django.urls import reverse

from billing.receivables.actions.late_interest import set_interest_rate
from billing.receivables.queries.doubts import doubt_rate
from billing.receivables.web.guard import shows_receivables
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.form_fields import PercentFormField
from customers.web.forms.asking import AskingForm
from customers.web.staff import Done, form_page, posted, staff_view
from tariffs.interest import quarter_of, show_rate
from tariffs.models import InterestRate


class RateForm(AskingForm):
    quarter = forms.CharField(max_length=7, help_text="Such as 2025-Q3, for July to September.")
    rate_ppm = PercentFormField(label="Annual rate (%)", help_text="Such as 7.5 or 7.5%.")
    logged_as = Q(subject_type=InterestRate._meta.label_lower)

    def stored(self) -> dict[str, Any]:
        rates = InterestRate.by_quarter()
        shown = {"rate_ppm": rates.pop(self.initial["quarter"], None)}
        return shown | {f"The rate for {quarter}": show_rate(rate_ppm) for quarter, rate_ppm in rates.items()}


@staff_view(to_post=Right.EDIT)
def keep_rates(request: ProviderRequest) -> HttpResponse:
    rates = InterestRate.by_quarter()
    quarter = request.GET.get("quarter") or quarter_of(request.actor.provider.local_date())
    form = RateForm(posted(request), initial={"quarter": quarter})

    def act(typed: dict[str, Any]) -> Done:
        entered = typed["quarter"].upper().replace(" ", "-"), typed["rate_ppm"]
        form.ask(doubt_rate(*entered))
        rate = set_interest_rate(request.actor, *entered)
        return Done(f"The rate for {rate.quarter} is {show_rate(rate.rate_ppm)}.", then=reverse("receivables:rates"))

    return form_page(
        request,
        "Receivables" if shows_receivables(request) else "Interest rates",
        form,
        act,
        submit="Save the rate",
        template="receivables/rates.html",
        rates=[(name, show_rate(rate_ppm)) for name, rate_ppm in rates.items()],
    )
