"""Filters for stored integers and dates, available in every template. A missing figure is a dash, never a zero."""

import re
from collections.abc import Callable
from datetime import date, datetime

from django import template
from django.template.defaultfilters import stringfilter
from django.utils.html import escape
from django.utils.safestring import SafeString

from customers.values import dates, fine, units, zones

register = template.Library()


def _or_dash(show: Callable[[int], str]) -> Callable[[int | None], str]:
    return lambda value: "–" if value is None or isinstance(value, str) else show(int(value))


register.filter("money", _or_dash(units.show_money))
register.filter("mwh", _or_dash(units.show_mwh))
register.filter("exact_mwh", _or_dash(fine.show_exact_mwh))
register.filter("multiplier", _or_dash(units.show_multiplier))
register.filter("price", _or_dash(units.show_price))
register.filter("percent", _or_dash(units.show_percent))
register.filter("dated", stringfilter(dates.show_days_in))
register.filter("zone", zones.show_zone)
register.filter("thousands", _or_dash("{:,}".format))


@register.filter
def change(cents: int) -> str:
    """A difference, with its sign."""
    return f"+{units.show_money(cents)}" if cents > 0 else units.show_money(cents)


@register.filter
def size(value: int) -> int:
    return abs(value)


@register.filter(expects_localtime=True)
def day(value: date | None) -> str:
    return dates.show_day(value) if value else ""


@register.filter(expects_localtime=True)
def long_day(value: date | None) -> str:
    return dates.show_long_day(value) if value else ""


@register.filter(expects_localtime=True)
def moment(value: datetime | None, precision: str = "minutes") -> str:
    return dates.show_moment(value, seconds=precision == "seconds") if value else ""


@register.filter
def whole_amounts(text: str) -> SafeString:
    """Keeps each sign on its amount's line, in a page that cannot run `figures.js`."""
    return SafeString(re.sub(r"[−+]\$[0-9,.]*[0-9]", r'<span class="db-whole">\g<0></span>', escape(text)))
