from typing import Any, get_args

from django.db.models import Exists, OuterRef, QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.web.protocol.fields import MonthText
from billing.api.web.protocol.filters import ByChoice, ByMonth, filters
from billing.api.web.protocol.serializers import Body, Record
from billing.api.web.protocol.views import Endpoint, Readable, takes
from billing.settlement.actions.runs import prepare_month_end, prepare_month_to_date
from billing.settlement.models import IssuedRun, Run
from billing.settlement.queries.problems import CannotSettle, ProblemKind
from billing.settlement.queries.runs import check_month, count_steps
from customers.errors import Refused
from customers.values.months import Month

MAX_PROBLEMS = 1000
PREPARERS = {Run.Kind.MONTH_END.value: prepare_month_end, Run.Kind.MONTH_TO_DATE.value: prepare_month_to_date}


class ProblemSerializer(serializers.Serializer):
    kind = serializers.ChoiceField(get_args(ProblemKind))
    subject = serializers.CharField(help_text="The code of a resource, index or tariff, or a month.")
    message = serializers.CharField()
    resource = serializers.IntegerField(source="resource_id", allow_null=True)
    series = serializers.IntegerField(source="series_id", allow_null=True)


class RunSerializer(Record):
    percent_done = serializers.SerializerMethodField()
    issued = serializers.BooleanField(source="is_issued", read_only=True)
    warnings = ProblemSerializer(many=True, read_only=True)

    class Meta:
        model = Run
        fields = read_only_fields = [
            *("id", "month", "number", "kind", "label", "through_date", "state", "percent_done", "failure", "warnings"),
            *("issued", "supersedes", "started_at", "finished_at", "engine_version", "inputs_digest", "results_digest"),
        ]

    def get_percent_done(self, run: Run) -> int | None:
        """Null once it has failed."""
        if not run.is_active:
            return 100 if run.state == Run.State.FINISHED else None
        done, steps = count_steps(run)
        return 100 * done // steps


class StartSerializer(Body):
    month = MonthText()
    kind = serializers.ChoiceField(list(PREPARERS), default=Run.Kind.MONTH_END.value)


class Runs(Readable):
    """One settlement of a month. Its drafts and lines show once its `state` is `finished`."""

    model = Run
    serializer_class = RunSerializer
    filterset_class = filters(month=ByMonth(), kind=ByChoice(Run.Kind), state=ByChoice(Run.State))

    def rows(self) -> QuerySet[Run]:
        return Run.objects.annotate(is_issued=Exists(IssuedRun.objects.filter(run=OuterRef("pk"))))

    @extend_schema(summary="Start a run", request=StartSerializer, responses={202: RunSerializer})
    def create(self, request: Request) -> Response:
        """It goes on in the background. While a month-end run is under way, asking again returns that one."""
        try:
            return self.post_once(StartSerializer, self._start, 202, before=self._check)
        except CannotSettle as refusal:
            month, (first, *others) = self.validated(StartSerializer(data=request.data))["month"], refusal.problems
            more = f" There are {len(others):,} more: see months/{month}/check/." if others else ""
            raise Refused(f"{month.label} cannot be settled. {first}{more}") from None

    def _check(self, data: dict[str, Any]) -> dict[str, Any]:
        return data | {"start": PREPARERS[data["kind"]](self.actor, data["month"])}

    def _start(self, data: dict[str, Any]) -> Any:
        return self.show(self.rows().get(pk=data["start"]().pk))


class CheckQuery(serializers.Serializer):
    kind = serializers.ChoiceField(get_args(ProblemKind), required=False, help_text="List only these problems.")


class MonthCheckSerializer(serializers.Serializer):
    month = MonthText()
    can_settle = serializers.BooleanField()
    problem_count = serializers.IntegerField(help_text="Of every kind.")
    problems = ProblemSerializer(many=True, help_text=f"The first {MAX_PROBLEMS:,}.")


class Months(Endpoint):
    model = Run
    serializer_class = MonthCheckSerializer

    @extend_schema(summary="Say what stops a month from settling", tags=["runs"])
    @takes(CheckQuery)
    def check(self, request: Request, month: Month) -> Response:
        kind = self.read_query().get("kind")
        problems = check_month(self.actor.provider, month)
        listed = [problem for problem in problems if kind in (None, problem.kind)][:MAX_PROBLEMS]
        check = {"month": month, "can_settle": not problems, "problem_count": len(problems), "problems": listed}
        return Response(self.show(check))
