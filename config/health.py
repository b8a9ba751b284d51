"""Probes for a load balancer or container runtime. They name what is down and nothing more."""

import logging
from collections.abc import Callable
from functools import cache

from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from customers.management.base import has_unapplied_migrations
from customers.models import Provider
from customers.platform.turns import connect_to_redis

logger = logging.getLogger(__name__)


@require_safe
@never_cache
def health(request: HttpRequest) -> JsonResponse:
    return JsonResponse({"status": "ok"})


@require_safe
@never_cache
def ready(request: HttpRequest) -> JsonResponse:
    checks = {"database": _check_database, "broker": _check_broker, "files": _check_files}
    states = {name: _state_of(name, check) for name, check in checks.items()}
    return JsonResponse(states, status=503 if "down" in states.values() else 200)


def _state_of(name: str, check: Callable[[], None]) -> str:
    try:
        check()
    except Exception as error:
        logger.warning("Not ready: %s: %s", name, error)
        return "down"
    return "ok"


def _check_database() -> None:
    _check_migrated()
    Provider.objects.exists()


@cache  # an exception is not cached, so this is asked until it first passes
def _check_migrated() -> None:
    if has_unapplied_migrations():
        raise RuntimeError("it has not been migrated")


def _check_broker() -> None:
    if not settings.EMBEDDED_WORKER:
        with connect_to_redis() as redis:
            redis.ping()


def _check_files() -> None:
    default_storage.delete(default_storage.save("ready", ContentFile(b"")))
