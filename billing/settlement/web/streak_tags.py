"""Streaks as a work list shows them."""

from collections.abc import Sequence
from typing import Any

from django import template

from billing.settlement.queries.deviations.costs import Coster
from billing.settlement.queries.deviations.streaks import MonthStreaks, Proposed, read_streaks
from billing.settlement.queries.freezing import freeze
from billing.settlement.web.explaining.drawing.streak import draw_streak
from customers.models import Provider
from customers.values.months import Month

ON_THE_WORK_LIST = 3
register = template.Library()


def describe_streaks(provider: Provider, month: Month, found: MonthStreaks, shown: Sequence[Proposed]) -> list[Any]:
    """The rows of `settlement/streak_list.html`."""
    if not shown:
        return []
    hours, coster = provider.hours(month), Coster(freeze(provider, month))
    return [
        (
            each,
            hours.name_span(each.hours),
            draw_streak(each, hours),
            coster.cost([each]),
            found.waivers.get(each.fingerprint),
        )
        for each in shown
    ]


def matching(streaks: list[Proposed], search: str) -> list[Proposed]:
    return [each for each in streaks if search.casefold() in each.resource.casefold()]


@register.inclusion_tag("settlement/streak_card.html", takes_context=True)
def streaks_to_decide(context: template.Context, month: Month, search: str = "") -> dict[str, Any]:
    actor = context["actor"]
    found = read_streaks(actor.provider, month)
    listed = matching(found.open, search)
    return {
        "actor": actor,
        "month": month,
        "search": search,
        "count": len(listed),
        "waived_count": len(matching(found.waived, search)),
        "rows": describe_streaks(actor.provider, month, found, listed[:ON_THE_WORK_LIST]),
    }
