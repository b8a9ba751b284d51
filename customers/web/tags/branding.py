from typing import Any

from django import template
from django_scopes import scopes_disabled

from customers.access.sign_in import branding
from customers.models import IdentityService, Provider

register = template.Library()


@register.simple_tag(takes_context=True)
def find_brand(context: Any) -> Provider | None:
    return branding.find_brand(context["request"])


@register.simple_tag(takes_context=True)
def next_path(context: Any) -> str:
    return branding.next_path(context["request"])


@register.simple_tag
def find_identity_service(provider: Provider | None) -> IdentityService | None:
    """The provider's, or with no provider any, which shows that the installation has some."""
    with scopes_disabled():
        return IdentityService.objects.filter(**{"provider": provider} if provider else {}).first()
