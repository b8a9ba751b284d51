"""The parameters of lists."""

from typing import Any

import django_filters
from django import forms
from django.db.models import QuerySet
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework.exceptions import ValidationError

from billing.api.web.protocol.fields import MAX_ID, MONTH_SCHEMA
from customers.errors import Refused
from customers.form_fields import MonthFormField
from customers.queries.codes import codes_like, holding


@extend_schema_field(OpenApiTypes.INT)
class ById(django_filters.Filter):
    field_class = forms.IntegerField

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, min_value=1, max_value=MAX_ID, **kwargs)


@extend_schema_field(MONTH_SCHEMA)
class ByMonth(django_filters.Filter):
    field_class = MonthFormField


class ByDate(django_filters.DateFilter):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, input_formats=["%Y-%m-%d"], **kwargs)


class ByText(django_filters.CharFilter):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, max_length=200, **kwargs)


class ByCode(ByText):
    def __init__(self) -> None:
        super().__init__(help_text="An exact match wins, then the only one in any case.")

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        if not value:
            return qs
        name = str(self.field_name)
        try:
            found = codes_like(qs, value, name).find(value)
        except Refused as refusal:
            raise ValidationError({name: refusal.message}) from refusal
        return qs.filter(**{name: getattr(found, name, value)})


class ByChoice(django_filters.ChoiceFilter):
    def __init__(self, choices: Any, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, choices=choices.choices, null_label=None, **kwargs)


@extend_schema_field(OpenApiTypes.BOOL)
class ByFlag(django_filters.TypedChoiceFilter):
    """Refuses any other word, which Django's own would take for no filter."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, choices=[("true", "true"), ("false", "false")], coerce="true".__eq__, **kwargs)


class Search(ByText):
    def __init__(self) -> None:
        super().__init__(help_text="Part of the code or name.")

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        return qs.filter(holding(value, "code", "name")) if value else qs


def filters(**parameters: django_filters.Filter) -> type[django_filters.FilterSet]:
    return type("Filters", (django_filters.FilterSet,), parameters)
