"""What the console's views share."""

from typing import Any

from django.shortcuts import get_object_or_404
from django.urls import reverse

from billing.settlement.models import Run
from customers.values.months import Month

Crumbs = list[tuple[str, str]]


def find_run(run_id: int, **filters: Any) -> Run:
    return get_object_or_404(Run.objects.select_related("provider", "started_by", "supersedes"), pk=run_id, **filters)


def month_crumbs(month: Month) -> Crumbs:
    return [("Months", reverse("console:months")), (month.label, reverse("console:month", args=[month]))]


def run_crumbs(run: Run) -> Crumbs:
    return [*month_crumbs(run.month), (f"Run {run.number}", reverse("console:run", args=[run.pk]))]


def newest_number(month: Month) -> int:
    return Run.objects.filter(month=month).values_list("number", flat=True).first() or 0
