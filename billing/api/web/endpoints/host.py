"""A host's statements, the rules of its charge codes, and how a run passed them on."""

from typing import Any

from django.db.models import Exists, OuterRef, QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.web.protocol.fields import Instant, Money, MonthText, Scaled, decimal_schema
from billing.api.web.protocol.filters import ByCode, ById, ByMonth, filters
from billing.api.web.protocol.serializers import Body, CheckedRecord, Record
from billing.api.web.protocol.views import Editable, Readable
from billing.intake.actions.host.statements import store_statement, withdraw_statement
from billing.intake.actions.host.unattended import state_period
from billing.intake.models import HostStatement, HostWithdrawal
from billing.intake.queries.uploads.warnings import warn_of_issued_months
from billing.intake.reading import host
from billing.settlement.models import HostResult, HostRule, Run
from billing.settlement.queries.host.reconciling import reconcile_host
from customers.actions.reasons import MAX_REASON_LENGTH
from customers.models.dates import validate_year

MAX_ROWS = 50_000


@extend_schema_field(decimal_schema("-2.18625"))
class HostAmount(Scaled):
    places, limit = host.AMOUNT_PLACES, host.MAX_GROSS_DOLLARS * 10**host.AMOUNT_PLACES


class HostRowSerializer(Body):
    code = serializers.CharField(max_length=host.MAX_CODE_LENGTH)
    starts_at = Instant()
    ends_at = Instant()
    amount = HostAmount(source="units", help_text="Dollars to at most 5 places. Positive if the provider pays.")
    resource = serializers.CharField(
        max_length=host.MAX_RESOURCE_LENGTH, allow_blank=True, default="", help_text="A resource's code."
    )

    def validate(self, given: dict[str, Any]) -> Any:
        try:
            return host.check_row(host.HostRow(**given))
        except ValueError as error:
            raise serializers.ValidationError(str(error)) from None


class NewStatementSerializer(Body):
    name = serializers.CharField(max_length=200, default="API")
    reason = serializers.CharField(max_length=MAX_REASON_LENGTH, allow_blank=True, default="")
    first_date = serializers.DateField(
        default=None,
        validators=[validate_year],
        help_text="With `last_date`, the days that it is complete for. Left out, those for which it has rows.",
    )
    last_date = serializers.DateField(default=None, validators=[validate_year])
    rows = HostRowSerializer(many=True, allow_empty=False, max_length=MAX_ROWS)  # type: ignore[call-arg]


class CodeChangeSerializer(serializers.Serializer):
    month = MonthText(source="hours.month")
    code = serializers.CharField(source="part.code")
    amount = Money(source="given_cents")
    replaced = Money(source="replaced_cents", allow_null=True, help_text="Null if nothing was stored for its days.")
    month_total = Money(source="after_cents")


class StoredStatementSerializer(serializers.Serializer):
    statement = serializers.IntegerField(allow_null=True, help_text="Null if these charges were stored already.")
    codes = CodeChangeSerializer(many=True)
    warnings = serializers.ListField(child=serializers.CharField())


class HostStatementSerializer(Record):
    withdrawn = serializers.BooleanField(source="is_withdrawn", read_only=True)

    class Meta:
        model = HostStatement
        fields = read_only_fields = ["id", "name", "file_sha256", "reason", "row_count", "created_at", "withdrawn"]


class WithdrawalSerializer(Body):
    reason = serializers.CharField(max_length=MAX_REASON_LENGTH)


class HostStatements(Readable):
    """What a host billed the provider, by charge code."""

    model = HostStatement
    serializer_class = HostStatementSerializer
    filterset_class = filters(month=ByMonth("parts__month", distinct=True))

    def rows(self) -> QuerySet[HostStatement]:
        return HostStatement.objects.annotate(
            is_withdrawn=Exists(HostWithdrawal.objects.filter(statement=OuterRef("pk")))
        )

    @extend_schema(
        summary="Load a statement", request=NewStatementSerializer, responses={200: StoredStatementSerializer}
    )
    def create(self, request: Request) -> Response:
        """It replaces what is stored for its codes and days, so send all of a code's day together."""
        return self.post_once(NewStatementSerializer, self._store, 200)

    @extend_schema(summary="Withdraw a statement", request=WithdrawalSerializer, responses=HostStatementSerializer)
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, pk: str) -> Response:
        """What it replaced counts again."""
        statement = self.get_object()

        def act(data: dict[str, Any]) -> Any:
            withdraw_statement(self.actor, statement, **data)
            return self.show(self.get_object())

        return self.post_once(WithdrawalSerializer, act, 200)

    def _store(self, data: dict[str, Any]) -> Any:
        statement, period = (
            HostStatement(name=data["name"], reason=data["reason"]),
            state_period(data["first_date"], data["last_date"]),
        )
        stored, preview = store_statement(self.actor, statement, host.HostRows.of(data["rows"]), period)
        unknown = [f"No resource has the code '{name}'." for name in preview.unknown_resources[:20]]
        warnings = [*preview.removals, *preview.kept, *unknown, warn_of_issued_months(preview.changed_months)]
        answer = {"statement": stored and stored.pk, "codes": preview.codes, "warnings": list(filter(None, warnings))}
        return StoredStatementSerializer(answer).data


class HostRuleSerializer(CheckedRecord):
    class Meta:
        model = HostRule
        fields = ["id", "code", "name", "rule", "start_month", "clause"]


class HostRules(Editable):
    """A charge code's name and rule, from a month until its next."""

    model = HostRule
    serializer_class = HostRuleSerializer
    filterset_class = filters(code=ByCode())


class HostResultSerializer(Record):
    name = serializers.CharField(source="reconciled.frozen.name", read_only=True)
    rule = serializers.CharField(source="reconciled.frozen.rule", read_only=True)
    amount = Money(source="amount_cents", help_text="The host's: the shares plus what is retained.")
    shares = Money(source="reconciled.shared_cents", help_text="The sum of the run's lines of this code.")
    retained = Money(source="retained_cents")

    class Meta:
        model = HostResult
        fields = ["id", "run", "code", "name", "rule", "amount", "shares", "retained"]


class HostResults(Readable):
    """How a finished run passed on one charge code. Its shares are the `host` lines whose `item` is the code."""

    model = HostResult
    serializer_class = HostResultSerializer
    filterset_class = filters(run=ById())

    def rows(self) -> QuerySet[HostResult]:
        return HostResult.objects.filter(run__state=Run.State.FINISHED).defer("sums")

    def prepare(self, rows: list[Any]) -> None:
        found = {run.pk: reconcile_host(run) for run in Run.objects.filter(pk__in={row.run_id for row in rows})}
        by_code = {(pk, each.frozen.code): each for pk, whole in found.items() if whole for each in whole.codes}
        for row in rows:
            row.reconciled = by_code[row.run_id, row.code]
