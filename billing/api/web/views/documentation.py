"""The schema and the page that shows it. They hold no provider's data, so they need no token."""

import json
from functools import cache

from django.http import HttpRequest, HttpResponse
from django.views.decorators.http import require_safe
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.views import SpectacularSwaggerSplitView


class Docs(SpectacularSwaggerSplitView):
    url_name = "api:schema"
    template_name = "api/docs.html"


@require_safe
def schema(request: HttpRequest) -> HttpResponse:
    return HttpResponse(_generate(), content_type="application/json")


@cache
def _generate() -> str:
    return json.dumps(SchemaGenerator().get_schema(public=True), default=str)
