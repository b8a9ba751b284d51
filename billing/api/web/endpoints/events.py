from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.web.protocol.fields import MAX_ID, Instant, Money, Mwh
from billing.api.web.protocol.filters import ByChoice, ById, ByMonth, filters
from billing.api.web.protocol.serializers import Body, CheckedRecord
from billing.api.web.protocol.views import Editable, Endpoint, takes
from billing.settlement.actions.streaks import confirm_streaks, waive_streaks
from billing.settlement.models import Adjustment, Event
from billing.settlement.queries.deviations.costs import Coster
from billing.settlement.queries.deviations.streaks import read_streaks
from billing.settlement.queries.freezing import freeze
from customers.actions.reasons import MAX_REASON_LENGTH
from customers.values.months import Month, month_hours

MAX_STREAKS = 200


class EventSerializer(CheckedRecord):
    hourly_mwh = Mwh(
        source="hourly_kwh",
        required=False,
        allow_null=True,
        help_text="A directive's is negative for less, and null for the whole deviation. "
        "Return energy's is positive when the customer gives it back.",
    )
    asked_hourly_mwh = Mwh(
        source="asked_hourly_kwh",
        read_only=True,
        allow_null=True,
        help_text="With the other `asked_` fields, a customer's request as it was made.",
    )

    class Meta:
        model = Event
        fields = [
            *("id", "kind", "resource", "starts_at", "ends_at", "hourly_mwh", "authority", "reason", "status"),
            *("customer", "asked_starts_at", "asked_ends_at", "asked_hourly_mwh"),
        ]
        read_only_fields = ["status"]


def _touching(rows: QuerySet[Event], name: str, month: Month) -> QuerySet[Event]:
    hours = month_hours(month, timezone.get_current_timezone_name())
    return rows.filter(starts_at__lt=hours.ends_at, ends_at__gt=hours.starts_at)


class Events(Editable):
    """Covers every clock hour that it overlaps, and a spill every day. Spills and constraints name no resource."""

    model = Event
    serializer_class = EventSerializer
    filterset_class = filters(
        kind=ByChoice(Event.Kind), resource=ById(), status=ByChoice(Event.Status), month=ByMonth(method=_touching)
    )


class AdjustmentSerializer(CheckedRecord):
    amount = Money(source="amount_cents", help_text="Negative for a credit.")

    class Meta:
        model = Adjustment
        fields = ["id", "kind", "month", "customer", "tariff", "amount", "instalments", "note"]


class Adjustments(Editable):
    """A pass-through or an audit adjustment."""

    model = Adjustment
    serializer_class = AdjustmentSerializer
    filterset_class = filters(kind=ByChoice(Adjustment.Kind), customer=ById(), month=ByMonth())


class StreakSerializer(serializers.Serializer):
    fingerprint = serializers.CharField(help_text="Names it while its hours and their deviations stay the same.")
    customer = serializers.IntegerField(source="customer_id")
    resource = serializers.IntegerField(source="resource_id")
    starts_at = Instant()
    ends_at = Instant()
    deviation_mwh = Mwh(source="total_kwh", help_text="Long is positive.")
    failures = serializers.ListField(child=serializers.CharField())
    cost = Money(allow_null=True, help_text="Of confirming it alone. Null while its month lacks values or prices.")
    waived = serializers.BooleanField()


class StreakQuery(serializers.Serializer):
    resource = serializers.IntegerField(required=False, min_value=1, max_value=MAX_ID)


class MonthStreaksSerializer(serializers.Serializer):
    open_count = serializers.IntegerField(help_text="Of every resource.")
    streaks = StreakSerializer(many=True, help_text=f"The first {MAX_STREAKS}, open ones first.")


class StreakDecisionSerializer(Body):
    decision = serializers.ChoiceField(["confirm", "waive"])
    fingerprints = serializers.ListField(
        child=serializers.CharField(max_length=64), allow_empty=False, max_length=MAX_STREAKS
    )
    reason = serializers.CharField(
        max_length=MAX_REASON_LENGTH,
        allow_blank=True,
        default="",
        help_text="A waiver needs one. That of a confirmation is shown to the customer.",
    )


class DecidedStreaksSerializer(serializers.Serializer):
    events = serializers.ListField(child=serializers.IntegerField(), help_text="The intentional deviations entered.")
    waived_count = serializers.IntegerField()


class Streaks(Endpoint):
    model = Event
    serializer_class = MonthStreaksSerializer
    renamed = {"note": "reason"}

    @extend_schema(summary="List a month's streaks of persistent deviation", tags=["events"])
    @takes(StreakQuery)
    def streaks(self, request: Request, month: Month) -> Response:
        """Hours that a tariff's tests propose as intentional. None changes an amount until it is confirmed."""
        provider, wanted = self.actor.provider, self.read_query().get("resource")
        found, hours = read_streaks(provider, month), provider.hours(month)
        listed = [each for each in (*found.open, *found.waived) if wanted in (None, each.resource_id)][:MAX_STREAKS]
        coster = Coster(freeze(provider, month)) if listed else None
        rows = [
            {
                **{
                    name: getattr(each, name)
                    for name in ("fingerprint", "customer_id", "resource_id", "total_kwh", "failures")
                },
                "starts_at": hours.start_of(each.hours.start),
                "ends_at": hours.start_of(each.hours.stop),
                "cost": getattr(coster and coster.cost([each]), "amount_cents", None),
                "waived": each.fingerprint in found.waivers,
            }
            for each in listed
        ]
        return Response(self.show({"open_count": len(found.open), "streaks": rows}))

    @extend_schema(
        summary="Confirm or waive streaks",
        tags=["events"],
        request=StreakDecisionSerializer,
        responses={200: DecidedStreaksSerializer},
    )
    def decide(self, request: Request, month: Month) -> Response:
        """All of them, or none."""

        def act(data: dict[str, Any]) -> Any:
            if data["decision"] == "waive":
                return {
                    "events": [],
                    "waived_count": waive_streaks(self.actor, month, data["fingerprints"], reason=data["reason"]),
                }
            events = confirm_streaks(self.actor, month, data["fingerprints"], note=data["reason"])
            return {"events": [event.pk for event in events], "waived_count": 0}

        return self.post_once(StreakDecisionSerializer, act, 200)
