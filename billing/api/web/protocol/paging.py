"""Pages by id, which stay quick at any depth and neither skip nor repeat a row while others are added."""

from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers
from rest_framework.pagination import BasePagination
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from billing.api.web.protocol.fields import MAX_ID

USUAL_ROWS, MAX_ROWS = 100, 1000


class PageQuery(serializers.Serializer):
    after = serializers.IntegerField(min_value=0, max_value=MAX_ID, default=0, help_text="Only ids above this one.")
    limit = serializers.IntegerField(min_value=1, max_value=MAX_ROWS, default=USUAL_ROWS, help_text="Rows on a page.")


class Pages(BasePagination):
    def paginate_queryset(self, queryset: QuerySet[Any], request: Request, view: Any = None) -> list[Any]:
        query = PageQuery(data=request.query_params)
        query.is_valid(raise_exception=True)
        limit = query.validated_data["limit"]
        rows = list(queryset.filter(pk__gt=query.validated_data["after"]).order_by("pk")[: limit + 1])
        self.next = None
        if len(rows) > limit:
            self.next = replace_query_param(request.build_absolute_uri(), "after", rows[limit - 1].pk)
        return rows[:limit]

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"next": self.next, "results": data})

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        following = {"type": "string", "nullable": True, "description": "The next page's address.", "example": None}
        return {"type": "object", "required": ["next", "results"], "properties": {"next": following, "results": schema}}
