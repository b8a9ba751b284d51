"""Refuses a request that is too large before its body is read."""

import re
from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse

AREA = re.compile(r"/p/[^/]+/(admin|portal)/|/(api)/")


class BodyLimitMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        match = AREA.match(request.path_info)
        area = (match[1] or match[2]) if match else ""
        limit = settings.MAX_BODY_BYTES[area]
        length = request.META.get("CONTENT_LENGTH") or ""
        if not (length.isdecimal() and int(length[:20]) > limit):
            return self.get_response(request)
        message = f"This request is too large. The limit here is {limit // 2**20:,} MB."
        if area == "api":
            return JsonResponse({"detail": message}, status=413)
        return HttpResponse(message, status=413, content_type="text/plain")
