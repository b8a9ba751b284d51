"""What endpoints are built from."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django_filters.rest_framework import DjangoFilterBackend
from rest_framework import mixins
from rest_framework.exceptions import ValidationError
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import Serializer
from rest_framework.viewsets import GenericViewSet

from billing.api.actions.pacing import count_request
from billing.api.actions.tokens import actor_of
from billing.api.models import Token
from billing.api.web.protocol.authentication import BearerToken
from billing.api.web.protocol.conditions import IF_MATCH, require_match, tag_of
from billing.api.web.protocol.errors import answer_error
from billing.api.web.protocol.paging import PageQuery, Pages
from billing.api.web.protocol.parsing import ExactJsonParser
from billing.api.web.protocol.retries import KeyedRequest
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.seats import take_seat
from customers.access.tenancy import provider_lock, provider_scope
from customers.actions.checking import Way
from customers.actions.records import enter_record, remove_record
from customers.errors import Remark


class OneFormat(DefaultContentNegotiation):
    """A route answers in its own format, whatever is asked for."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type


# Classes that endpoints extend have comments and no docstrings, which the schema would publish as theirs.
class Endpoint(GenericViewSet):
    authentication_classes = [BearerToken]
    parser_classes = [ExactJsonParser]
    content_negotiation_class = OneFormat
    pagination_class = Pages
    filter_backends = [DjangoFilterBackend]
    http_method_names = ["get", "head", "post", "patch", "delete"]
    lookup_value_regex = "[0-9]{1,18}"

    model: Any
    filterset_class: Any = None
    write_right = Right.EDIT
    # The path from a row to its customer, which opens the endpoint to that customer's users for reading.
    customer_path: str | None = None
    # The API's name for a field that a use case names otherwise, where the serializer does not say.
    renamed: dict[str, str] = {}

    actor: Actor
    token: Token

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        self._field_names = dict(self.renamed)
        with ExitStack() as self._scope:
            response = super().dispatch(request, *args, **kwargs)
            response["Cache-Control"] = "no-store"
            return response.render() if isinstance(response, Response) else response

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        assert isinstance(request.auth, Token)
        self.token = request.auth
        self._scope.enter_context(provider_scope(self.token.member.provider))
        self._scope.enter_context(take_seat(self.token.provider_id))
        count_request(self.token)
        self.actor = actor_of(self.token)
        if str(request.method).lower() not in self.action_map:
            self.http_method_not_allowed(request)
        if request.method not in SAFE_METHODS:
            self.actor.require(self.write_right)
        elif not (self.customer_path and self.actor.can(Right.PORTAL)):
            self.actor.require(Right.VIEW)
        # A mistyped filter must not return everything.
        if unknown := request.query_params.keys() - self.parameter_names():
            raise ValidationError({name[:100]: "There is no such parameter." for name in sorted(unknown)})
        if repeated := [name for name, values in request.query_params.lists() if len(values) > 1 or not values[0]]:
            raise ValidationError(dict.fromkeys(repeated, "Give this one value."))

    def handle_exception(self, exc: Exception) -> Response:
        if response := answer_error(exc, self._field_names):
            return response
        raise exc

    def query_class(self) -> type[Serializer] | None:
        """An action declares its parameters with `@takes`."""
        return PageQuery if self.action == "list" else getattr(getattr(self, self.action), "query_class", None)

    def parameter_names(self) -> set[str]:
        query, filters = self.query_class(), self.filterset_class if self.action == "list" else None
        return {*(query().fields if query else ()), *(filters.base_filters if filters else ())}

    def read_query(self) -> dict[str, Any]:
        query_class = self.query_class()
        assert query_class
        return self.validated(query_class(data=self.request.query_params))

    def validated(self, serializer: Any) -> dict[str, Any]:
        serializer.is_valid(raise_exception=True)
        self._field_names |= {field.source: name for name, field in serializer.fields.items() if not field.read_only}
        return dict(serializer.validated_data)

    def get_queryset(self) -> QuerySet[Any]:
        if getattr(self, "swagger_fake_view", False):
            return self.model.objects.none()
        rows = self.rows()
        return (
            rows
            if self.actor.can(Right.VIEW)
            else rows.filter(**{f"{self.customer_path}__in": self.actor.customer_ids})
        )

    def rows(self) -> QuerySet[Any]:
        return self.model.objects.all()

    def filter_queryset(self, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return super().filter_queryset(queryset) if self.action == "list" else queryset

    def prepare(self, rows: list[Any]) -> None:
        """Put on the rows what is worked out for all of them at once."""

    def show(self, row: Any, warnings: Sequence[Remark] = ()) -> Any:
        self.prepare([row])
        if warnings:
            row.warnings = [Remark(self._field_names.get(field, ""), message) for field, message in warnings]
        return self.get_serializer(row).data

    def post_once(
        self,
        body_class: Any,
        act: Callable[[dict[str, Any]], Any],
        status: int = 201,
        *,
        before: Callable[[dict[str, Any]], dict[str, Any]] = dict,
    ) -> Response:
        """Every POST goes through this. `act` takes the valid body, calls the use case and returns the answer.

        `before` does any slow checking outside the lock, and returns the body with what `act` needs of that.
        """
        attempt = KeyedRequest(self.request, self.token.member)
        if answer := attempt.earlier_answer():
            return answer
        data = before(self.validated(body_class(data=self.request.data, context=self.get_serializer_context())))
        with provider_lock(self.actor.provider):
            # A twin may have finished while this one waited for the lock.
            if answer := attempt.earlier_answer():
                return answer
            answer = Response(act(data), status)
            attempt.keep(answer)
        return answer


def takes(query_class: type[Serializer]) -> Callable[[Any], Any]:
    def declare(action: Any) -> Any:
        action.query_class = query_class
        return action

    return declare


class Readable(mixins.ListModelMixin, Endpoint):
    def paginate_queryset(self, queryset: Any) -> Any:
        page = list(super().paginate_queryset(queryset) or ())
        self.prepare(page)
        return page

    def retrieve(self, request: Request, pk: str) -> Response:
        return Response(self.show(self.get_object()))


class Editable(Readable):
    def retrieve(self, request: Request, pk: str) -> Response:
        record = self.get_object()
        return Response(self.show(record), headers={"ETag": tag_of(record)})

    def create(self, request: Request) -> Response:
        def add(data: dict[str, Any]) -> Any:
            record = self.model(**data)
            shown = self.show(record, enter_record(self.actor, record, Way.API))
            # A replayed answer has no tag, since the record may have moved on.
            self.headers["ETag"] = tag_of(self.model.objects.get(pk=record.pk))
            return shown

        return self.post_once(self.get_serializer_class(), add)

    def partial_update(self, request: Request, pk: str) -> Response:
        body = request.data
        # Read under the lock, so that a change to another field meanwhile is not undone.
        with provider_lock(self.actor.provider):
            record = self._read_unchanged()
            for name, value in self.validated(self.get_serializer(record, data=body, partial=True)).items():
                setattr(record, name, value)
            shown = self.show(record, enter_record(self.actor, record, Way.API))
            return Response(shown, headers={"ETag": tag_of(self.get_object())})

    def destroy(self, request: Request, pk: str) -> Response:
        with provider_lock(self.actor.provider):
            remove_record(self.actor, self._read_unchanged(), Way.API)
        return Response(status=204)

    def _read_unchanged(self) -> Any:
        record = self.get_object()
        require_match(self.request.headers.get(IF_MATCH), record, self.show)
        return record
