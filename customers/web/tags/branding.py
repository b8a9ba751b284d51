from typing import Any

from django import template

from customers.access.sign_in import branding
from customers.models import Provider

register = template.Library()


@register.simple_tag(takes_context=True)
def find_brand(context: Any) -> Provider | None:
    return branding.find_brand(context["request"])


@register.simple_tag(takes_context=True)
def next_path(context: Any) -> str:
    return branding.next_path(context["request"])
