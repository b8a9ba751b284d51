"""Adds to the OpenAPI schema what all endpoints share."""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse

from billing.api.web.protocol import retries
from billing.api.web.protocol.conditions import IF_MATCH
from billing.api.web.protocol.errors import ErrorSerializer
from billing.api.web.protocol.serializers import CheckedRecord

ERRORS = {
    "400": "Something sent is wrong. `errors` names the field.",
    "401": "The token is missing, unknown, expired or revoked.",
    "403": "The token's roles do not allow this.",
    "404": "There is no such record, or it is someone else's.",
    "409": "The state of the records does not allow this. Nothing was changed.",
    "429": "The token has passed its provider's limit of requests. Send it again after `Retry-After` seconds.",
    "503": "The provider is busy, and nothing was changed. Send it again after `Retry-After` seconds.",
}
WRITE_ERRORS = {"413": "The body is too large.", "415": "The body is not `application/json`."}
OUTDATED = {"412": f"The record has changed since `{IF_MATCH}` was read. `errors` says how, where the log knows."}
CONDITIONAL = ("PATCH", "DELETE")
TAGGED = {"retrieve": 200, "create": 201, "partial_update": 200}
SUMMARIES = {
    "list": "List {many}",
    "retrieve": "Read one {one}",
    "create": "Add one {one}",
    "partial_update": "Change one {one}",
    "destroy": "Delete one {one}",
}


def a_file(*media_types: str) -> dict[tuple[int, str], OpenApiResponse]:
    return {(200, media_type): OpenApiResponse(OpenApiTypes.BINARY, "The file.") for media_type in media_types}


class BearerTokenScheme(OpenApiAuthenticationExtension):
    target_class = "billing.api.web.protocol.authentication.BearerToken"
    name = "token"

    def get_security_definition(self, auto_schema: AutoSchema) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class Schema(AutoSchema):
    view: Any

    def get_auth(self) -> list[Any]:
        # DRF's permission classes are not used, which the generator takes to mean that a token is optional.
        return [scheme for scheme in super().get_auth() if scheme]

    def get_summary(self) -> str | None:
        names = self.view.model._meta
        return SUMMARIES.get(self.view.action, "").format(one=names.verbose_name, many=names.verbose_name_plural)

    def get_override_parameters(self) -> list[Any]:
        parameters: list[Any] = [query] if (query := self.view.query_class()) else []
        if self.method == "POST":
            description = f"Sent again with this key within {retries.KEPT.days} days, the request acts once."
            parameters.append(
                OpenApiParameter(retries.HEADER, str, "header", description=description, pattern=retries.KEY)
            )
        if self.method in CONDITIONAL:
            description = "Act only if the record still has this `ETag`."
            parameters.append(OpenApiParameter(IF_MATCH, str, "header", description=description))
        if hasattr(self.view, "destroy") and (status := TAGGED.get(self.view.action)):
            description = f"The state of the record's own fields, for `{IF_MATCH}`."
            parameters.append(OpenApiParameter("ETag", str, "header", description=description, response=[status]))
        return parameters

    def _get_parameters(self) -> list[Any]:
        # The reference would fill in an example, and so ask for a month that its reader does not have.
        parameters = super()._get_parameters()
        for each in parameters:
            if example := each.get("schema", {}).get("example"):
                each["schema"] = {name: value for name, value in each["schema"].items() if name != "example"}
                each["description"] = f"{each.get('description', '')} Written like `{example}`.".strip()
        return parameters

    def _map_basic_serializer(self, serializer: Any, direction: Any) -> Any:
        # The generator takes every read-only field to be in every answer.
        schema = super()._map_basic_serializer(serializer, direction)
        if isinstance(serializer, CheckedRecord) and "warnings" in schema.get("required", ()):
            schema["required"].remove("warnings")
        return schema

    def _get_response_bodies(self, direction: Any = "response") -> Any:
        responses = super()._get_response_bodies(direction)
        errors = ERRORS | (OUTDATED if self.method in CONDITIONAL else {})
        for status, description in (errors | (WRITE_ERRORS if self.method in ("POST", "PATCH") else {})).items():
            responses[status] = self._get_response_for_code(OpenApiResponse(ErrorSerializer, description), status)
        return responses
