"""Tags of the explanation templates. Addresses come from the `links` that the page was given."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django import template
from django.utils.html import format_html

from billing.settlement.queries.changes import trying
from billing.settlement.queries.explaining.hour import HourExplanation
from billing.settlement.queries.explaining.resource import ResourceHour
from billing.settlement.web.explaining.drawing.chart import draw_chart
from billing.settlement.web.explaining.drawing.intervals import draw_intervals
from billing.settlement.web.explaining.drawing.ruler import draw_ruler
from customers.values.units import show_mwh
from tariffs.models import Tariff, TariffVersion

register = template.Library()


@register.simple_tag(takes_context=True)
def address(context: template.Context, name: str, *args: int | None) -> str:
    make = getattr(context["links"], name)
    return make(*args) if make and None not in args else ""


@register.simple_tag(takes_context=True)
def link(context: template.Context, text: str, name: str, *args: int | None) -> str:
    target = address(context, name, *args)
    return format_html('<a href="{}">{}</a>', target, text) if target else text


@register.inclusion_tag("explaining/chart.html", takes_context=True)
def chart(
    context: template.Context, resource_id: int, hours: Sequence[ResourceHour], chosen: int | None = None
) -> dict[str, Any]:
    return {"chart": draw_chart(hours, lambda position: context["links"].hour(resource_id, position), chosen=chosen)}


@register.inclusion_tag("explaining/chart.html")
def interval_chart(hour: HourExplanation) -> dict[str, Any]:
    return {"chart": draw_intervals(hour.intervals)}


@register.filter
def fine_money(dollars: Decimal) -> str:
    """With all the decimals that it has."""
    return f"{'−' if dollars < 0 else ''}${abs(dollars):,f}"


@register.inclusion_tag("explaining/ruler.html")
def ruler(hour: HourExplanation) -> dict[str, Any]:
    return {"ruler": draw_ruler(hour)}


@register.filter
def sided(kwh: int) -> str:
    """`5.000 MWh short`."""
    return f"{show_mwh(abs(kwh))} MWh{' long' if kwh > 0 else ' short' if kwh else ''}"


@register.inclusion_tag("settlement/tried_version.html")
def try_version(tariff: Tariff, version: TariffVersion) -> dict[str, object]:
    """For the tariff editor, which cannot import this app."""
    return {"tariff": tariff, "tried": trying.try_version(tariff, version)}
