"""One shape for every error: `detail` in words, and `errors` with the field of each."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, JsonResponse
from django.views.decorators.csrf import csrf_exempt
from rest_framework import exceptions, serializers
from rest_framework.response import Response
from rest_framework.settings import api_settings

from billing.api.actions.pacing import TooFrequent
from customers.errors import Busy, Refused, Remark

logger = logging.getLogger(__name__)

MAX_ERRORS = 100


class FieldErrorSerializer(serializers.Serializer):
    field = serializers.CharField(help_text="A body's field, a parameter or a header. Nested: `values.3.starts_at`.")
    message = serializers.CharField()


class ErrorSerializer(serializers.Serializer):
    detail = serializers.CharField()
    errors = FieldErrorSerializer(many=True, required=False, help_text=f"The first {MAX_ERRORS}.")  # type: ignore[assignment]


class Outdated(Refused):
    """The record is no longer as the caller read it."""

    def __init__(self, message: str, changes: Sequence[Remark] = ()) -> None:
        super().__init__(message)
        self.changes = changes


def answer_error(error: Exception, field_names: Mapping[str, str]) -> Response | None:
    """`field_names` gives the API's name for a field that a use case names. None leaves it a server error."""
    match error:
        case Outdated():
            return Response({"detail": error.message, "errors": [each._asdict() for each in error.changes]}, 412)
        case Refused(field=field) if field in field_names:
            return _invalid([(field_names.get(name, ""), message) for name, message in error.remarks])
        case Refused():
            return Response({"detail": error.message}, 409)
        case Busy():
            logger.warning("A request was asked to retry. %s", error)
            status = 429 if isinstance(error, TooFrequent) else 503
            return Response({"detail": f"{error} Nothing was changed."}, status, headers=error.headers)
        case exceptions.ValidationError():
            return _invalid(list(islice(_flatten(error.detail), MAX_ERRORS)))
        case Http404():
            return Response({"detail": "There is no such record."}, 404)
        case PermissionDenied():
            return Response({"detail": str(error)}, 403)
        case exceptions.APIException():
            headers = {"WWW-Authenticate": "Bearer"} if error.status_code == 401 else None
            return Response({"detail": str(error.detail)}, error.status_code, headers=headers)
    return None


@csrf_exempt
def no_such_route(request: HttpRequest) -> JsonResponse:
    hint = "" if request.path.endswith("/") else " Every address ends with a slash."
    return JsonResponse({"detail": f"There is no such address.{hint}"}, status=404)


def _invalid(faults: list[tuple[str, str]]) -> Response:
    field, message = faults[0]
    errors = [{"field": field, "message": message} for field, message in faults if field]
    return Response({"detail": f"{field}: {message}" if field else message, "errors": errors}, 400)


def _flatten(detail: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, str]]:
    if isinstance(detail, str):
        yield ".".join(path), str(detail)
        return
    for key, inner in detail.items() if isinstance(detail, dict) else enumerate(detail):
        is_place = key != api_settings.NON_FIELD_ERRORS_KEY and not (
            isinstance(detail, list) and isinstance(inner, str)
        )
        yield from _flatten(inner, (*path, str(key)) if is_place else path)
