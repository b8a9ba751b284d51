from collections.abc import Callable
from typing import Any

from csp.decorators import csp_update
from django.contrib.admin.views.autocomplete import AutocompleteJsonView
from django.contrib.auth import logout
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import URLPattern, reverse
from django.views.decorators.http import require_POST
from unfold.sites import UnfoldAdminSite

from customers.access.roles import Right
from customers.errors import NotAllowed
from customers.models import ProviderModel
from customers.values.wording import label_of
from customers.web.navigation import build_sidebar

# The theme evaluates its own Alpine expressions and sets inline styles. The portal allows neither.
allow_theme = csp_update({"script-src": ["'unsafe-eval'"], "style-src": ["'unsafe-inline'"]})
UNUSED_ROUTES = {"login", "password_change", "password_change_done", "view_on_site", "search"}


class NamedChoices(AutocompleteJsonView):
    def serialize_result(self, obj: Any, to_field_name: str) -> dict[str, str]:
        return {"id": str(getattr(obj, to_field_name)), "text": label_of(obj)}


class StaffSite(UnfoldAdminSite):
    """The admin of the provider in the URL, open to its staff."""

    final_catch_all_view = False

    def register(self, model_or_iterable: Any, *args: Any, **options: Any) -> None:
        """Libraries register their own models, such as second factors. Those span providers, so they get no pages."""
        models = [model_or_iterable] if isinstance(model_or_iterable, type) else model_or_iterable
        super().register([model for model in models if issubclass(model, ProviderModel)], *args, **options)

    def has_permission(self, request: HttpRequest) -> bool:
        actor = getattr(request, "actor", None)
        return actor is not None and actor.can(Right.VIEW)

    def admin_view(self, view: Callable[..., HttpResponse], cacheable: bool = False) -> Callable[..., HttpResponse]:
        guarded = allow_theme(super().admin_view(view, cacheable))

        def for_staff(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
            if not self.has_permission(request):
                raise NotAllowed("These pages are for the provider's staff.")
            return guarded(request, *args, **kwargs)

        return for_staff

    def get_urls(self) -> list[URLPattern]:
        return [url for url in super().get_urls() if getattr(url, "name", None) not in UNUSED_ROUTES]

    def each_context(self, request: Any) -> dict[str, Any]:
        frame = {"actor": request.actor, "provider": request.actor.provider, "menu": build_sidebar(request)}
        return super().each_context(request) | frame

    def autocomplete_view(self, request: HttpRequest) -> HttpResponse:
        return NamedChoices.as_view(admin_site=self)(request)  # type: ignore[return-value]

    def app_index(self, request: HttpRequest, app_label: str, extra_context: Any = None) -> HttpResponse:
        return HttpResponseRedirect(reverse("admin:index"))

    def logout(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return _sign_out(request)


@require_POST
def _sign_out(request: HttpRequest) -> HttpResponse:
    logout(request)
    return HttpResponseRedirect("/")
