"""Pairs each problem or warning with the page that puts it right."""

from collections.abc import Iterable
from dataclasses import dataclass

from django.urls import reverse

from billing.intake.queries.unbilled.listed import Listed, Reason
from billing.settlement.models import Run
from billing.settlement.queries.problems import Problem
from customers.values.months import Month


@dataclass(frozen=True)
class Fix:
    problem: Problem
    label: str = ""
    url: str = ""


def find_fixes(problems: Iterable[Problem], month: Month, *, run: Run | None = None) -> list[Fix]:
    return [Fix(problem, *_link(problem, month, run)) for problem in problems]


def ways_to_fix(listed: Listed) -> list[tuple[str, str]]:
    """The words and address of each page on which listed energy can be put right."""
    if listed.reason == Reason.NO_RESOURCE:
        return [("Add it to a resource", reverse("admin:customers_resource_changelist"))]
    ways = [(f"Open {part.code}", reverse("console:resource", args=[part.resource_id])) for part in listed.parts]
    if listed.reason == Reason.NO_AGREEMENT:
        idle = next(part for part in listed.parts if not part.billed)
        ways.insert(
            0, ("Add an agreement", reverse("admin:tariffs_agreement_add", query={"resource": idle.resource_id}))
        )
    return ways


def _link(problem: Problem, month: Month, run: Run | None) -> tuple[str, str]:
    if run and problem.resource_id and problem.hours:
        return "Explain", reverse("settlement:hour", args=[run.pk, problem.resource_id, problem.hours[0][0]])
    if problem.needs_tags:
        return "Upload tags", reverse("intake:upload")
    if problem.series_id:
        start, stop = problem.hours[0]
        label = "Correct" if problem.kind in ("out_of_bounds", "early_reading") else "Fill the gap"
        return label, f"{reverse('intake:series', args=[problem.series_id, month])}?start={start}&stop={stop}"
    if problem.kind in ("host_rule", "host_resource"):
        label = "Give it a rule" if problem.kind == "host_rule" else "Open the host charges"
        return label, reverse("settlement:host_charges", args=[month])
    if problem.event_id:
        return "Open the events", reverse("settlement:events", args=[month])
    if problem.agreement_id:
        return "Open the agreement", reverse("admin:tariffs_agreement_change", args=[problem.agreement_id])
    if problem.adjustment_id:
        return "Open the adjustment", reverse("admin:settlement_adjustment_change", args=[problem.adjustment_id])
    if problem.tariff_id:
        return "Open the tariff", reverse("tariffs:tariff", args=[problem.tariff_id])
    if problem.kind == "no_agreements":
        return "Open agreements", reverse("admin:tariffs_agreement_changelist")
    if problem.resource_id:
        return "Open the resource", reverse("admin:customers_resource_change", args=[problem.resource_id])
    return "", ""
