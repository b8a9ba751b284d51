import json
from datetime import date
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.web.protocol.fields import LimitPercent, Mwh
from billing.api.web.protocol.filters import ByCode, ByDate, ById, filters
from billing.api.web.protocol.serializers import CheckedRecord, Record
from billing.api.web.protocol.views import Editable, Readable
from customers.access.roles import Right
from customers.actions.checking import Way
from customers.errors import Refused, Remark
from customers.models.dates import overlaps, validate_year
from tariffs.actions.adopting import add_tariff, add_version, check_new_tariff
from tariffs.definitions import InvalidDefinition, check_definition, shipped_definitions
from tariffs.engine.definition import Definition
from tariffs.models import Agreement, PriceIndex, Tariff, TariffVersion
from tariffs.models.tariffs import INDEXES
from tariffs.queries.versions import saving_warnings


class IndexSerializer(CheckedRecord):
    class Meta:
        model = PriceIndex
        fields = ["id", "code", "name", "series"]


class Indexes(Editable):
    """A market price, the provider's actual cost or its disposal cost. Its prices are the hours of its `series`."""

    model = PriceIndex
    serializer_class = IndexSerializer
    filterset_class = filters(code=ByCode())


class TariffSerializer(Record):
    class Meta:
        model = Tariff
        fields = ["id", "code", "name", "applies_to"]


class Tariffs(Readable):
    """What agreements name. Its rates are in its versions, and its first version makes it."""

    model = Tariff
    serializer_class = TariffSerializer
    filterset_class = filters(code=ByCode())


@extend_schema_field({"oneOf": [{"type": "object"}, {"type": "string", "enum": list(shipped_definitions())}]})
class DefinitionField(serializers.Field):
    def to_representation(self, value: dict[str, Any]) -> dict[str, Any]:
        return value

    def to_internal_value(self, data: Any) -> Definition:
        if isinstance(data, str):
            if data not in shipped_definitions():
                raise serializers.ValidationError(f"The shipped tariffs are {', '.join(shipped_definitions())}.")
            return shipped_definitions()[data]
        try:
            definition = check_definition(data)
        except InvalidDefinition as error:
            raise serializers.ValidationError(str(error)) from None
        if "\\u0000" in json.dumps(definition.model_dump(mode="json")):
            raise serializers.ValidationError("Null characters are not allowed.")
        return definition


class TariffVersionSerializer(CheckedRecord):
    definition = DefinitionField(source="content", help_text="To add one, a shipped tariff's code will also do.")
    follows = serializers.IntegerField(
        write_only=True, required=False, help_text="The number of the tariff's latest version. Leave out for its first."
    )
    replace_later = serializers.BooleanField(
        write_only=True,
        required=False,
        help_text="Whether it also replaces versions that start later. Left out, it does if it has an `end_month`.",
    )

    class Meta:
        model = TariffVersion
        fields = [
            *("id", "tariff", "number", "follows", "start_month", "end_month", "definition", *INDEXES[:3]),
            *("index_posted_date", "order_reference", "confirmed", "frozen_at", "replace_later", "keeps_later"),
            *INDEXES[3:],
        ]
        read_only_fields = ["tariff", "number", "keeps_later"]
        extra_kwargs = {"index_posted_date": {"validators": [validate_year]}}


class TariffVersions(Readable):
    """A definition and its indexes, from the first of a month.

    Of those that cover a month the newest applies, but one that `keeps_later` gives way to those that start later.
    """

    model = TariffVersion
    serializer_class = TariffVersionSerializer
    filterset_class = filters(tariff=ById())
    write_right = Right.ADMINISTER
    renamed = dict.fromkeys(("code", "name"), "definition")

    @extend_schema(summary="Add a tariff, or a version of one")
    def create(self, request: Request) -> Response:
        """The definition's `code` names the tariff."""
        return self.post_once(TariffVersionSerializer, self._adopt)

    def _adopt(self, data: dict[str, Any]) -> Any:
        definition, follows = data.pop("content"), data.pop("follows", None)
        data |= {name: data[name].code if data.get(name) else "" for name in INDEXES}
        if follows is None:
            warnings = check_new_tariff(self.actor, definition, Way.API)
            return self.show(add_tariff(self.actor, definition, way=Way.API, **data), warnings)
        tariff = Tariff.objects.filter(code=definition.code).first()
        if tariff is None or tariff.versions.order_by("-number")[0].number != follows:
            raise Refused(f"The latest version of {definition.code} is not number {follows}.")
        version = add_version(self.actor, tariff, definition, follows=follows, **data)
        return self.show(version, [Remark("", warning) for warning in saving_warnings(version)])


class AgreementSerializer(CheckedRecord):
    bandwidth_percent = LimitPercent(source="bandwidth_ppm", required=False, allow_null=True)
    bandwidth_mw = Mwh(source="bandwidth_kw", required=False, allow_null=True)

    class Meta:
        model = Agreement
        fields = [
            *("id", "customer", "resource", "tariff", "start_date", "end_date", "bandwidth_percent", "bandwidth_mw"),
            *("settle_in_energy", "in_band_in_cash", "directed_in_cash", "pass_through_only"),
            *("price_index", "instructed_price_index", "market_schedule"),
        ]


def _in_service(rows: QuerySet[Agreement], name: str, day: date) -> QuerySet[Agreement]:
    return rows.filter(overlaps(day, day))


class Agreements(Editable):
    """Puts a customer's resource on a tariff between two inclusive dates. For a sale, end one and add the next."""

    model = Agreement
    serializer_class = AgreementSerializer
    filterset_class = filters(
        customer=ById(), resource=ById(), tariff=ById(), in_service_on=ByDate("start_date", method=_in_service)
    )
