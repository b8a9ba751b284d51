"""A period's e-Tags, on their way in."""

from decimal import Decimal
from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.web.endpoints.tags.points import ScheduleChangeSerializer, UnmappedPointSerializer
from billing.api.web.protocol.fields import Instant, Mwh, decimal_schema, read_decimal, scale_exactly
from billing.api.web.protocol.serializers import Body
from billing.api.web.protocol.views import Endpoint
from billing.intake.actions.storing import clean_file_name
from billing.intake.actions.tags.storing import store_tags
from billing.intake.models import TagVersion
from billing.intake.queries.tag_uploads.points import clean_points
from billing.intake.queries.tags.arriving import Period, preview_tags
from billing.intake.queries.tags.listing import TagTotal
from billing.intake.reading import ReadOptions, Unreadable
from billing.intake.reading.limits import MAX_TAG_TEXT
from billing.intake.reading.options import answer_key
from billing.intake.reading.tags import TagRow, build_blocks
from billing.intake.reading.tags.blocks import MAX_POWER, MW_PLACES, show_mw
from customers.actions.reasons import MAX_REASON_LENGTH
from customers.models import Source

MAX_BLOCKS = 50_000
MAX_POINTS = 10_000


@extend_schema_field(decimal_schema("32.5"))
class Mw(serializers.Field):
    def to_internal_value(self, data: Any) -> Decimal:
        scale_exactly(mw := read_decimal(data), MW_PLACES, MAX_POWER)
        return mw

    def to_representation(self, value: int) -> str:
        return show_mw(value)


def _text(**options: Any) -> serializers.CharField:
    return serializers.CharField(max_length=MAX_TAG_TEXT, **options)


class BlockSerializer(Body):
    starts_at = Instant(help_text="On any whole minute.")
    ends_at = Instant()
    mw = Mw(source="power")
    limit_mw = Mw(source="limit", allow_null=True, default=None, help_text="The reliability limit. It counts if lower.")


class TagSummarySerializer(Body):
    code = _text(help_text="The tag's ID.")
    status = _text(allow_blank=True, default="", help_text="Such as `implemented` or `denied`, in any case.")
    type = _text(allow_blank=True, default="", help_text="`normal`, `dynamic`, `return` or blank.")
    source = _text()  # type: ignore[assignment]
    sink = _text()
    counts = serializers.BooleanField(read_only=True)
    mwh = Mwh(read_only=True, help_text="After limits, whether or not it counts.")


class TagSerializer(TagSummarySerializer):
    blocks = BlockSerializer(many=True, allow_empty=False, max_length=MAX_BLOCKS)  # type: ignore[call-arg]


class TagBatchSerializer(Body):
    name = serializers.CharField(max_length=200, default="API", help_text="Shown as the source of these tags.")
    reason = serializers.CharField(max_length=MAX_REASON_LENGTH, allow_blank=True, default="")
    starts_at = Instant(help_text="The first hour of the period for which this is every tag.")
    ends_at = Instant(help_text="The end of its last hour.")
    points = serializers.ListField(
        child=serializers.CharField(),
        allow_null=True,
        allow_empty=False,
        max_length=MAX_POINTS,
        help_text="The points whose tags are replaced. Null is all of them.",
    )
    answers = serializers.DictField(
        child=serializers.ChoiceField(["counts", "ignored"]),
        default=dict,
        help_text='Whether an unknown status or type counts: `{"status:held": "ignored", "type:emergency": "counts"}`.',
    )
    dry_run = serializers.BooleanField(default=False, help_text="Say what would change, and store nothing.")
    tags = TagSerializer(many=True, max_length=MAX_BLOCKS)  # type: ignore[call-arg]

    def validate_answers(self, answers: dict[str, str]) -> dict[str, str]:
        if not all(key.startswith(("status:", "type:")) for key in answers):
            raise serializers.ValidationError("Each key is `status:` or `type:`, and then the word.")
        return {answer_key(*key.split(":", 1)): answer for key, answer in answers.items()}

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        tags = given.pop("tags")
        places = [(at, index) for at, tag in enumerate(tags) for index in range(len(tag["blocks"]))]
        if len(places) > MAX_BLOCKS:
            raise serializers.ValidationError({"tags": f"A batch has at most {MAX_BLOCKS:,} blocks. Send fewer days."})
        rows = (
            TagRow(
                *(tag["code"], tag["source"], tag["sink"]),
                *(block["starts_at"], block["ends_at"], block["power"], block["limit"]),
                *(tag["status"], tag["type"]),
            )
            for tag in tags
            for block in tag["blocks"]
        )

        def name(row: int) -> str:
            return "tags.{}.blocks.{}".format(*places[row - 1])

        try:
            return given | {"blocks": build_blocks(rows, ReadOptions("UTC", answers=given["answers"]), name)}
        except Unreadable as refusal:
            field, cause = name(refusal.line or 1), refusal.cause
            if refusal.option:
                field = f"{field.partition('.blocks')[0]}.{refusal.option.partition(':')[0]}"
                cause += f' Add "{refusal.option}" to `answers`, as "counts" or "ignored".'
            raise serializers.ValidationError({field: cause}) from None


class StoredTagsSerializer(serializers.Serializer):
    added_tags = serializers.IntegerField()
    changed_tags = serializers.IntegerField()
    removed_tags = serializers.IntegerField()
    same_tags = serializers.IntegerField()
    elsewhere_tags = serializers.IntegerField(help_text="Left out, because neither end is one of `points`.")
    outside_mwh = Mwh(help_text="Of tags that count, cut off by the period.")
    schedules = ScheduleChangeSerializer(many=True, help_text="Those that change.")
    unmapped_points = UnmappedPointSerializer(many=True)
    uncounted_tags = TagSummarySerializer(many=True)


def summarise(total: TagTotal) -> dict[str, Any]:
    return total.tag._asdict() | {"mwh": total.kwh}


class Tags(Endpoint):
    model = TagVersion
    renamed = {"period": "ends_at", "point": "points"}

    @extend_schema(summary="Store a period's e-Tags", request=TagBatchSerializer, responses={200: StoredTagsSerializer})
    def create(self, request: Request) -> Response:
        """They replace the period's tags, at all points or at those named. An hour with no tag is then zero."""
        return self.post_once(TagBatchSerializer, self._store, 200, before=self._prepare)

    def _prepare(self, data: dict[str, Any]) -> dict[str, Any]:
        blocks, period = data["blocks"], Period(data["starts_at"], data["ends_at"])
        given = blocks, period, data["points"] and clean_points(data["points"], blocks)
        return data | {
            "given": given,
            "preview": preview_tags(self.actor.provider, *given) if data["dry_run"] else None,
        }

    def _store(self, data: dict[str, Any]) -> Any:
        if (preview := data["preview"]) is None:
            source = Source(kind=Source.Kind.API, name=clean_file_name(data["name"]), reason=data["reason"])
            preview = store_tags(self.actor, source, *data["given"]).preview
        changes = preview.changes
        stored = {
            **{f"{word}_tags": len(getattr(changes, word)) for word in ("added", "changed", "removed")},
            "same_tags": changes.same_count,
            "elsewhere_tags": preview.elsewhere_count,
            "outside_mwh": preview.outside_kwh,
            "schedules": [one for one in changes.schedules if one.changed_hours],
            "unmapped_points": preview.unmapped,
            "uncounted_tags": list(map(summarise, preview.uncounted)),
        }
        return StoredTagsSerializer(stored).data
