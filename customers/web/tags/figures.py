"""Filters for stored integers, available in every template. None shows as a dash, never as zero."""

from collections.abc import Callable

from django import template

from customers.values import units

register = template.Library()


def _or_dash(show: Callable[[int], str]) -> Callable[[int | None], str]:
    return lambda value: "–" if value is None or isinstance(value, str) else show(int(value))


register.filter("money", _or_dash(units.show_money))
register.filter("mwh", _or_dash(units.show_mwh))
register.filter("price", _or_dash(units.show_price))
register.filter("percent", _or_dash(units.show_percent))
register.filter("thousands", _or_dash("{:,}".format))
