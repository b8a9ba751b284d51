from collections.abc import Mapping
from typing import Any

from django.db import models
from rest_framework import serializers

from billing.api.web.protocol.errors import FieldErrorSerializer
from billing.api.web.protocol.fields import Instant, MonthText, Reference
from customers.access.roles import Right
from customers.fields import MonthField


class Body(serializers.Serializer):
    # Refuses a field that it does not have: a mistyped name must not pass for a blank.
    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping) and (unknown := data.keys() - self.fields.keys()):
            raise serializers.ValidationError({name[:100]: ["There is no such field."] for name in sorted(unknown)})
        return super().to_internal_value(data)


class Record(Body, serializers.ModelSerializer):
    serializer_related_field = Reference
    serializer_field_mapping = {
        **serializers.ModelSerializer.serializer_field_mapping,
        MonthField: MonthText,
        models.DateTimeField: Instant,
    }
    staff_only: tuple[str, ...] = ()  # null for a customer

    def build_standard_field(self, field_name: str, model_field: Any) -> Any:
        field_class, options = super().build_standard_field(field_name, model_field)
        if field_class is MonthText:
            options = {name: value for name, value in options.items() if name not in ("max_length", "allow_blank")}
        return field_class, options

    def get_validators(self) -> list[Any]:
        # The use case checks uniqueness, under the provider's lock.
        return []

    def to_representation(self, instance: Any) -> dict[str, Any]:
        shown = super().to_representation(instance)
        if self.staff_only and not self.context["view"].actor.can(Right.VIEW):
            shown.update(dict.fromkeys(self.staff_only))
        return shown


class CheckedRecord(Record):
    def get_fields(self) -> dict[str, Any]:
        about = "Only in the answer to a write that was saved in spite of a doubt. `field` may be blank."
        return super().get_fields() | {"warnings": FieldErrorSerializer(many=True, read_only=True, help_text=about)}
