from django.db.models import QuerySet
from django.utils import timezone

from billing.api.web.protocol.fields import Money, Mwh
from billing.api.web.protocol.filters import ByChoice, ById, ByMonth, filters
from billing.api.web.protocol.serializers import CheckedRecord
from billing.api.web.protocol.views import Editable
from billing.settlement.models import Adjustment, Event
from customers.values.months import Month, month_hours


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
