"""Meters, schedule tags and prices, and their hourly values in and out."""

from decimal import Decimal
from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.web.protocol.errors import MAX_ERRORS
from billing.api.web.protocol.fields import (
    MAX_ID,
    Instant,
    MonthText,
    decimal_schema,
    read_decimal,
    scale_exactly,
    write_decimal,
)
from billing.api.web.protocol.filters import ByChoice, ByCode, ById, filters
from billing.api.web.protocol.serializers import Body, CheckedRecord
from billing.api.web.protocol.views import Editable, Endpoint, takes
from billing.intake.actions.storing import store_hours
from billing.intake.queries.posted import PostedHour
from customers.actions.reasons import MAX_REASON_LENGTH
from customers.models import Quality, Series, SeriesVersion, Source
from customers.queries.hourly import Hourly
from customers.values import units
from customers.values.fine import EXACT_MWH_PLACES, INTERVALS_PER_HOUR, MILLIONTHS_PER_KW, PARTS_PER_KWH, to_exact_mwh

MAX_VALUES = 50_000
# Each series is stored a month at a time, so this bounds the work of a few values spread over many years.
MAX_SERIES_MONTHS = 25_000
MAX_MONTHS = 36
QUALITIES = {quality.name.lower(): quality for quality in Quality}


def read_value(series: Series, number: Decimal) -> tuple[int, int]:
    """The whole price or kWh, and the rest in parts."""
    if series.kind == Series.Kind.PRICE:
        return scale_exactly(number, units.PRICE_PLACES, units.MAX_PRICE), 0
    per_kwh = 10 ** (EXACT_MWH_PLACES - units.MWH_PLACES)
    parts = scale_exactly(number, EXACT_MWH_PLACES, units.MAX_KWH * per_kwh) * (PARTS_PER_KWH // per_kwh)
    kwh = units.divide_rounding(parts, PARTS_PER_KWH)
    return kwh, parts - kwh * PARTS_PER_KWH


def read_intervals(series: Series, numbers: list[Decimal]) -> tuple[int, int, tuple[int, ...]]:
    """Their mean as `read_value` gives it, and the twelve levels unless they are flat."""
    is_price = series.kind == Series.Kind.PRICE
    places, limit = (
        (units.PRICE_PLACES, units.MAX_PRICE) if is_price else (EXACT_MWH_PLACES, units.MAX_KWH * MILLIONTHS_PER_KW)
    )
    levels = [
        scale_exactly(number, places, limit) for number in numbers for _ in range(INTERVALS_PER_HOUR // len(numbers))
    ]
    shape = tuple(levels) if len(set(levels)) > 1 else ()
    if is_price:
        return units.divide_rounding(sum(levels), INTERVALS_PER_HOUR), 0, shape
    parts = sum(levels) * PARTS_PER_KWH // (MILLIONTHS_PER_KW * INTERVALS_PER_HOUR)
    kwh = units.divide_rounding(parts, PARTS_PER_KWH)
    return kwh, parts - kwh * PARTS_PER_KWH, shape


def write_intervals(series: Series, levels: list[int]) -> list[str]:
    if series.kind == Series.Kind.PRICE:
        return [write_decimal(level, units.PRICE_PLACES) for level in levels]
    return [f"{to_exact_mwh(level * PARTS_PER_KWH // MILLIONTHS_PER_KW):f}" for level in levels]


@extend_schema_field(decimal_schema("12.500"))
class Value(serializers.Field):
    """Its unit, and so its scale, depends on the series."""

    def to_internal_value(self, data: Any) -> Decimal:
        return read_decimal(data)

    def to_representation(self, value: str) -> str:
        return value


class SeriesSerializer(CheckedRecord):
    class Meta:
        model = Series
        fields = ["id", "kind", "name"]


class MonthQuery(serializers.Serializer):
    month = MonthText()


class StoredHourSerializer(serializers.Serializer):
    position = serializers.IntegerField(help_text="Counts the month's hours from 0.")
    starts_at = Instant()
    value = Value(allow_null=True, help_text="MWh, or $/MWh for a price. Null when it is missing.")
    quality = serializers.ChoiceField(list(QUALITIES))
    exact_value = Value(required=False, help_text="MWh to as many as 9 places. Only where `value` is rounded.")
    intervals = serializers.ListField(
        child=Value(), required=False, help_text="Twelve of MW or $/MWh. Only where the hour is not flat."
    )


class SeriesMonthSerializer(serializers.Serializer):
    series = serializers.IntegerField()
    month = MonthText()
    version = serializers.IntegerField(help_text="Rises with each change to the month. 0 if nothing is stored.")
    hours = StoredHourSerializer(many=True)


class AllSeries(Editable):
    """A meter, a schedule tag, a market schedule, or the prices of an index. An index keeps its own series."""

    model = Series
    serializer_class = SeriesSerializer
    filterset_class = filters(
        kind=ByChoice(Series.Kind), name=ByCode(), resource=ById("feeds__resource", distinct=True)
    )

    @extend_schema(summary="Read a month of hourly values", responses=SeriesMonthSerializer)
    @action(detail=True)
    @takes(MonthQuery)
    def hours(self, request: Request, pk: str) -> Response:
        """Every hour of the month, missing ones too."""
        series, month = self.get_object(), self.read_query()["month"]
        hours = self.actor.provider.hours(month)
        places = units.PRICE_PLACES if series.kind == Series.Kind.PRICE else units.MWH_PLACES
        version = SeriesVersion.current(month, series=series).first()
        hourly = Hourly.of(version.hours) if version else Hourly.missing(hours.count)
        shapes = hourly.fine.shapes(hours.count).tolist()
        rows = [
            {
                "position": position,
                "starts_at": hours.start_of(position),
                "value": None if quality == Quality.MISSING else write_decimal(value, places),
                "quality": Quality(quality).name.lower(),
                **({"exact_value": f"{to_exact_mwh(parts):f}"} if parts % PARTS_PER_KWH else {}),
                **({"intervals": write_intervals(series, shapes[position])} if any(shapes[position]) else {}),
            }
            for position, (value, quality, parts) in enumerate(
                zip(hourly.value.tolist(), hourly.quality.tolist(), hourly.parts.tolist(), strict=True)
            )
        ]
        stored = {"series": series.pk, "month": month, "version": version.number if version else 0, "hours": rows}
        return Response(SeriesMonthSerializer(stored).data)


class HourValueSerializer(Body):
    series = serializers.IntegerField(min_value=1, max_value=MAX_ID)
    starts_at = Instant(help_text="The start of the hour, with its offset.")
    value = Value(
        allow_null=True,
        required=False,
        help_text="MWh to at most 9 places, or $/MWh to 5. Null only with the quality `missing`.",
    )
    intervals = serializers.ListField(
        child=Value(),
        required=False,
        max_length=INTERVALS_PER_HOUR,
        help_text="In place of `value`: MW or $/MWh for each of 2, 4 or 12 equal parts of the hour.",
    )
    quality = serializers.ChoiceField(
        list(QUALITIES), default="actual", help_text="`missing` clears the hour, whatever its `value`."
    )

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        if "intervals" in given:
            if "value" in given or len(given["intervals"]) not in (2, 4, INTERVALS_PER_HOUR):
                raise serializers.ValidationError({"intervals": "Give 2, 4 or 12 of these, and no `value`."})
        elif "value" not in given:
            raise serializers.ValidationError({"value": "This field is required."}, code="required")
        elif given["value"] is None and given["quality"] != "missing":
            raise serializers.ValidationError(
                {"value": "Leave out an hour that has no value, or give it the quality `missing`."}, code="null"
            )
        return given


class HourBatchSerializer(Body):
    name = serializers.CharField(max_length=200, default="API", help_text="Shown as the source of these values.")
    reason = serializers.CharField(max_length=MAX_REASON_LENGTH, allow_blank=True, default="")
    values = HourValueSerializer(many=True, allow_empty=False, max_length=MAX_VALUES)  # type: ignore[call-arg]

    def validate_values(self, values: list[dict[str, Any]]) -> list[PostedHour]:
        provider = self.context["view"].actor.provider
        months = [provider.local_month(given["starts_at"]) for given in values]
        series_ids = [given["series"] for given in values]
        if len(set(months)) > MAX_MONTHS or len(set(zip(series_ids, months, strict=True))) > MAX_SERIES_MONTHS:
            raise serializers.ValidationError(
                f"A batch touches at most {MAX_MONTHS} months, and {MAX_SERIES_MONTHS:,} months of all its series."
            )
        known = Series.objects.in_bulk(set(series_ids))
        read: list[PostedHour] = []
        faults: dict[Any, Any] = {}
        for index, (given, month) in enumerate(zip(values, months, strict=True)):
            hours, starts_at = provider.hours(month), given["starts_at"]
            if (series := known.get(given["series"])) is None:
                faults[index] = {"series": f"There is no series {given['series']}."}
            elif hours.start_of(hours.position_of(starts_at)) != starts_at:
                faults[index] = {"starts_at": "This is not the start of an hour."}
            else:
                try:
                    quality = QUALITIES[given["quality"]]
                    if quality == Quality.MISSING:
                        read.append(PostedHour(series, starts_at, 0, quality))
                    elif "intervals" in given:
                        value, rest, shape = read_intervals(series, given["intervals"])
                        read.append(PostedHour(series, starts_at, value, quality, rest, shape))
                    else:
                        value, rest = read_value(series, given["value"])
                        read.append(PostedHour(series, starts_at, value, quality, rest))
                except serializers.ValidationError as error:
                    faults[index] = {"intervals" if "intervals" in given else "value": error.detail}
            if len(faults) == MAX_ERRORS:
                break
        if faults:
            raise serializers.ValidationError(faults)
        return read


class StoredBatchSerializer(serializers.Serializer):
    added_hours = serializers.IntegerField()
    changed_hours = serializers.IntegerField()
    replaced_estimates = serializers.IntegerField()
    kept_corrections = serializers.IntegerField(help_text="Values that only repeated what staff have corrected.")
    same_hours = serializers.IntegerField()
    marked_estimates = serializers.IntegerField(required=False, help_text="Actual values now estimated, if any.")
    cleared_hours = serializers.IntegerField(required=False, help_text="Values cleared as missing, if any.")
    refined_hours = serializers.IntegerField(required=False, help_text="Values that 0.1.0 had rounded, if any.")
    warnings = serializers.ListField(
        child=serializers.CharField(), required=False, help_text="Only if some values will not be billed exactly once."
    )


class Hours(Endpoint):
    model = Source
    renamed = {"hour": "values", "value": "values"}

    @extend_schema(summary="Store hourly values", request=HourBatchSerializer, responses={200: StoredBatchSerializer})
    def create(self, request: Request) -> Response:
        """Schedules, meter values and prices: all of a batch, or none. An hour that is left out stays as it is."""
        return self.post_once(HourBatchSerializer, self._store, 200)

    def _store(self, data: dict[str, Any]) -> Any:
        stored = store_hours(self.actor, **data)
        warnings = {"warnings": stored.warnings} if stored.warnings else {}
        always = {name for name, field in StoredBatchSerializer().fields.items() if field.required}
        counts = {name: count for name, count in vars(stored.changes).items() if count or name in always}
        return StoredBatchSerializer(counts | warnings).data
