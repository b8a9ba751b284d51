"""The admin's sidebar. Each app lists its own links as `SIDEBAR` in its `web.sidebar` module."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, Literal, get_args

from django.apps import apps
from django.urls import reverse
from django.utils.module_loading import module_has_submodule

from customers.access.actors import ProviderRequest
from customers.access.roles import Right

Group = Literal["Month-end", "Data and events", "Billing", "Customers and tariffs", "Audit", "Settings"]


@dataclass(frozen=True)
class Link:
    group: Group
    order: int
    title: str
    icon: str  # a Material Symbols name
    url_name: str
    right: Right = Right.VIEW
    shown: Callable[[ProviderRequest], bool] | None = None  # for a page that only some providers have a use for

    def is_for(self, request: ProviderRequest) -> bool:
        return request.actor.can(self.right) and (self.shown is None or self.shown(request))


@cache
def _find_links() -> list[Link]:
    configs = apps.get_app_configs()
    modules = [f"{app.name}.web.sidebar" for app in configs if module_has_submodule(app.module, "web.sidebar")]
    return sorted((link for name in modules for link in import_module(name).SIDEBAR), key=lambda link: link.order)


def sidebar_title(request: ProviderRequest, url_name: str) -> str:
    """For a page whose name depends on the provider."""
    return next(link.title for link in _find_links() if link.url_name == url_name and link.is_for(request))


def build_sidebar(request: ProviderRequest) -> list[dict[str, Any]]:
    paths = {link: reverse(link.url_name) for link in _find_links() if link.is_for(request)}
    here = max((path for path in paths.values() if request.path.startswith(path)), key=len, default=None)
    if here == reverse("admin:index") != request.path:
        here = None
    groups = []
    for group in get_args(Group):
        items = [
            {"title": link.title, "icon": link.icon, "link": path, "active": path == here}
            for link, path in paths.items()
            if link.group == group
        ]
        if items:
            groups.append({"title": group, "items": items})
    return groups
