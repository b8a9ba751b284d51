"""What billing.settlement.queries.explaining returns, as JSON."""

from rest_framework.serializers import BooleanField, CharField, ChoiceField, IntegerField, ListField, Serializer

from billing.api.web.protocol.fields import ExactMwh, Instant, Money, Multiplier, Mwh, Price, RatePercent
from billing.settlement.queries.tags.hour import NOTHING, RETURN, SCHEDULE
from customers.models import Source


class OriginSerializer(Serializer):
    """Where a value came from. `name`, `person` and `reason` are blank for a customer."""

    kind = ChoiceField(Source.Kind.values)
    recorded_at = Instant()
    file_sha256 = CharField()
    name = CharField()
    person = CharField()
    reason = CharField()


class EnergyInputSerializer(Serializer):
    name = CharField()
    mwh = Mwh(source="value")
    multiplier = Multiplier(source="multiplier_ppm")
    estimated = BooleanField()
    origin = OriginSerializer()
    exact_mwh = ExactMwh(source="parts", help_text="What the multiplier applies to. `mwh` is this, rounded.")
    from_tags = BooleanField(help_text="Whether it is the sum of e-Tags.")


class TagBlockInHourSerializer(Serializer):
    """The part of an e-Tag's block that lies in the hour."""

    tag = CharField(source="block.tag.code")
    status = CharField(source="block.tag.status")
    type = CharField(source="block.tag.type")
    source = CharField(source="block.tag.source")  # type: ignore[assignment]
    sink = CharField(source="block.tag.sink")
    starts_at = Instant(source="block.starts_at")
    ends_at = Instant(source="block.ends_at")
    mw = CharField()
    limit_mw = CharField(allow_null=True)
    counts_as = ChoiceField([SCHEDULE, RETURN, NOTHING])
    mwh = ExactMwh(source="parts", help_text="What it adds, before the hour's sum is rounded.")


class PriceInputSerializer(Serializer):
    role = CharField()
    name = CharField(source="input.name")
    price = Price(source="input.value")
    estimated = BooleanField(source="input.estimated")
    origin = OriginSerializer(source="input.origin")


class HourEventSerializer(Serializer):
    kind = CharField()
    period = CharField()
    hourly_mwh = Mwh(source="hourly_kwh", allow_null=True)
    authority = CharField()
    reason = CharField()
    clause = CharField(allow_null=True, help_text="Null if it changes nothing under this tariff and agreement.")


class BandLimitSerializer(Serializer):
    band = IntegerField()
    mwh = Mwh(source="kwh", allow_null=True, help_text="Null if the resource is exempt from the next band.")
    working = CharField()
    clause = CharField()


class PortionSerializer(Serializer):
    """The part of an hour's deviation that one rate settles, before any waiver."""

    item = CharField(
        source="name",
        help_text="`directed`, `intentional`, `instructed`, or `band1` and up. By interval, `band1` is uninstructed.",
    )
    direction = ChoiceField(["short", "long"])
    settle = ChoiceField(["cash", "account", "energy", "lost"])
    mwh = Mwh(source="kwh", help_text="Long is positive.")
    price = Price(allow_null=True, help_text="Null if it goes to an account, or is priced by interval.")
    percent = RatePercent(source="percent_bp")
    amount = Money(source="amount_cents")
    penalty = Money(source="penalty_cents", help_text="Part of the amount, not an addition to it.")
    banked_mwh = Mwh(source="banked_kwh")
    clause = CharField()


class OffsetSideSerializer(Serializer):
    deviation_mwh = Mwh(source="deviation_kwh")
    penalty = Money(source="penalty_cents")


class WaiverSerializer(Serializer):
    waived = Money(source="cents", help_text="Taken off the portions' amounts.")
    clause = CharField()
    reading = CharField()
    loads = OffsetSideSerializer()
    generators = OffsetSideSerializer()


class PoolHourSerializer(Serializer):
    position = IntegerField()
    hour = CharField(source="label")
    pool = Money(source="pool_cents")
    total_weight_mwh = Mwh(source="total_weight_kwh")
    weight_mwh = Mwh(source="weight_kwh")
    own_penalty = Money(source="own_penalty_cents")
    amount = Money(source="credit_cents", help_text="The credit, which is negative.")
    clause = CharField()


class IntervalSerializer(Serializer):
    """Five minutes of an hour. A portion's amount is the sum of −MW × price ÷ 12 over the hour, rounded once."""

    starts_at = Instant()
    scheduled_mw = Mwh(source="scheduled_kw")
    market_mw = Mwh(source="market_kw")
    actual_mw = Mwh(source="actual_kw")
    instructed_mw = Mwh(source="instructed_kw")
    instructed_price = Price()
    uninstructed_mw = Mwh(source="uninstructed_kw")
    price = Price()


class HourExplanationSerializer(Serializer):
    position = IntegerField()
    hour = CharField(source="label", help_text="The date and hour ending.")
    starts_at = Instant()
    on_peak = BooleanField()
    resource = IntegerField(source="resource_id")
    tariff = IntegerField(source="tariff_id")
    scheduled_mwh = Mwh(source="scheduled_kwh")
    actual_mwh = Mwh(source="actual_kwh")
    return_mwh = Mwh(source="return_kwh")
    deviation_mwh = Mwh(source="deviation_kwh", help_text="Long is positive.")
    tags = EnergyInputSerializer(many=True)
    meters = EnergyInputSerializer(many=True)
    events = HourEventSerializer(many=True)
    limits = BandLimitSerializer(many=True)
    price = Price()
    price_basis = CharField()
    price_clause = CharField()
    price_inputs = PriceInputSerializer(many=True)
    portions = PortionSerializer(many=True)
    notes = ListField(child=CharField(), help_text="How the portions' rates were chosen.")
    waiver = WaiverSerializer(allow_null=True)
    amount = Money(source="amount_cents", help_text="The portions less the waiver. The pool credit is apart.")
    penalty = Money(source="penalty_cents")
    banked_mwh = Mwh(source="banked_kwh")
    pool = PoolHourSerializer(allow_null=True, help_text="For the whole customer, not this resource alone.")
    tag_blocks = TagBlockInHourSerializer(many=True, help_text="The e-Tags at the resource's points, as settled.")
    intervals = IntervalSerializer(many=True, help_text="Twelve under a tariff that settles by interval, or none.")
    market_mwh = Mwh(source="market_kwh", allow_null=True, help_text="Null if the agreement has no market schedule.")
    market_schedules = EnergyInputSerializer(many=True)


class LineHourSerializer(Serializer):
    position = IntegerField()
    hour = CharField(source="label")
    deviation_mwh = Mwh(source="deviation_kwh")
    estimated = BooleanField()
    amount = Money(source="amount_cents", help_text="The hour's part of the line.")
    portion = PortionSerializer(allow_null=True)
    banked_mwh = Mwh(source="banked_kwh")
    return_mwh = Mwh(source="return_kwh")


class AccountWorkingSerializer(Serializer):
    peak_class = CharField()
    opening_mwh = Mwh(source="opening_kwh")
    banked_mwh = Mwh(source="banked_kwh")
    return_mwh = Mwh(source="return_kwh")
    cashed_out_mwh = Mwh(source="cashed_out_kwh")
    closing_mwh = Mwh(source="closing_kwh")
    price = Price(allow_null=True)
    percent = RatePercent(source="percent_bp", allow_null=True)


class AdjustmentWorkingSerializer(Serializer):
    adjustment = IntegerField(source="id")
    instalment = IntegerField()
    instalments = IntegerField()
    month_amount = Money(source="month_cents", help_text="The month's instalment, before any sharing.")
    weight_mwh = Mwh(source="weight_kwh", allow_null=True)
    total_weight_mwh = Mwh(source="total_weight_kwh", allow_null=True)


class HostSpanSerializer(Serializer):
    """One of the host's sums, and the customer's part of it."""

    span = CharField(source="label")
    start = IntegerField(source="hours.start", help_text="The position of its first hour.")
    stop = IntegerField(source="hours.stop", help_text="The position after its last.")
    resource = IntegerField(source="resource_id", allow_null=True, help_text="Only under the `direct` rule.")
    host_amount = Money(source="host_cents")
    weight_mwh = Mwh(source="weight_kwh", allow_null=True)
    total_weight_mwh = Mwh(source="total_weight_kwh", allow_null=True)
    amount = Money(source="amount_cents")


class HostWorkingSerializer(Serializer):
    code = CharField(source="frozen.code")
    name = CharField(source="frozen.name")
    rule = CharField(source="frozen.rule")
    spans = HostSpanSerializer(many=True)


class LineExplanationSerializer(Serializer):
    line = IntegerField(source="line.id")
    amount = Money(source="line.amount_cents")
    hours = LineHourSerializer(many=True)
    pool_hours = PoolHourSerializer(many=True)
    account = AccountWorkingSerializer(allow_null=True)
    adjustment = AdjustmentWorkingSerializer(allow_null=True)
    host = HostWorkingSerializer(allow_null=True)
