"""Addresses of a provider's pages, from anywhere: a task, an email or another page."""

from typing import Any

from django.conf import settings
from django.urls import get_script_prefix, register_converter, reverse

from customers.models import Provider
from customers.values.months import Month


class MonthConverter:
    """`<month:month>` in a route gives the view a Month."""

    regex = "[0-9]{4}-[0-9]{2}"

    def to_python(self, value: str) -> Month:
        return Month(value)

    def to_url(self, value: str) -> str:
        return value


register_converter(MonthConverter, "month")


def url_prefix(provider: Provider) -> str:
    return f"/p/{provider.slug}/"


def provider_path(provider: Provider, name: str, *args: Any) -> str:
    return url_prefix(provider) + reverse(name, args=args).removeprefix(get_script_prefix())


def provider_url(provider: Provider, name: str, *args: Any) -> str:
    return f"{settings.SITE_URL}{provider_path(provider, name, *args)}"
