from functools import cached_property

from django.db import models
from django.db.models import Max, Q
from django.utils import timezone

from billing.settlement.manifest import ChunkManifest, ChunkRoll, NamedCustomer, RunManifest
from customers.fields import MonthField
from customers.models import InsertOnlyModel, Job, User
from customers.values.months import Month, MonthHours


class Run(Job):
    """One settlement of a month. Only its progress changes; its inputs and results are insert-only.

    Show a run's results only when it is finished.
    """

    class Kind(models.TextChoices):
        MONTH_END = "month_end", "Month-end"
        WHAT_IF = "what_if", "What-if"
        MONTH_TO_DATE = "month_to_date", "Month-to-date"

    class State(models.TextChoices):
        SETTLING = "settling"
        CREDITING = "crediting", "Crediting the pool"
        FINISHING = "finishing", "Drafting"
        FINISHED = "finished"
        FAILED = "failed"

    ACTIVE = (State.SETTLING, State.CREDITING, State.FINISHING)

    month = MonthField()
    number = models.PositiveIntegerField(help_text="Counts the month's runs of every kind.")
    kind = models.CharField(max_length=20, choices=Kind)
    label = models.CharField(max_length=300, blank=True)
    through_date = models.DateField(null=True, blank=True, help_text="The last day of a month-to-date run.")
    supersedes = models.ForeignKey(
        "self", models.PROTECT, null=True, related_name="+", help_text="The month's issued run when this one began."
    )
    baseline = models.ForeignKey(
        "self", models.PROTECT, null=True, related_name="+", help_text="Of a what-if: the same inputs, unchanged."
    )
    is_baseline = models.BooleanField(default=False, help_text="A what-if that changes nothing.")
    started_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    started_at = models.DateTimeField(default=timezone.now)
    engine_version = models.CharField(max_length=20)
    inputs_digest = models.CharField(max_length=64)
    chunk_count = models.PositiveIntegerField()

    state = models.CharField(max_length=10, choices=State, default=State.SETTLING)
    finished_at = models.DateTimeField(null=True)
    failure = models.TextField(blank=True)
    warnings = models.JSONField(default=list, help_text="Each a billing.settlement.problems.Problem.")
    results_digest = models.CharField(max_length=64, blank=True)

    # The last answer of `is_stale`, good while the month's revision stays the same.
    checked_revision = models.BigIntegerField()
    found_stale = models.BooleanField(default=False)
    found_changes = models.JSONField(default=list)  # sentences

    class Meta:
        ordering = ["-month", "-number"]
        constraints = [
            models.UniqueConstraint(fields=["provider", "month", "number"], name="run_number"),
            models.UniqueConstraint(
                fields=["provider", "month"],
                condition=Q(kind="month_end", state__in=["settling", "crediting", "finishing"]),
                name="one_month_end_at_a_time",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.month.label}, run {self.number}"

    @classmethod
    def settled(cls) -> models.QuerySet["Run"]:
        """The finished month-end runs, newest first."""
        return cls.objects.filter(kind=cls.Kind.MONTH_END, state=cls.State.FINISHED)

    @staticmethod
    def newest_by_month(runs: models.QuerySet["Run"]) -> dict[Month, "Run"]:
        newest_ids = runs.order_by().values("month").annotate(newest=Max("pk")).values("newest")
        return {run.month: run for run in runs.filter(pk__in=newest_ids)}

    @property
    def is_active(self) -> bool:
        return self.state in self.ACTIVE

    def is_checked_at(self, revision: int) -> bool:
        """Release 0.1.0 also found a run stale for its wording, and named no changes. That answer no longer holds."""
        return self.checked_revision == revision and (bool(self.found_changes) or not self.found_stale)

    @cached_property
    def manifest(self) -> RunManifest:
        return RunManifest.model_validate_json(self.inputs.text)

    @property
    def hours(self) -> MonthHours:
        return self.manifest.hours


class RunInputs(InsertOnlyModel):
    run = models.OneToOneField(Run, models.PROTECT, related_name="inputs")
    text = models.TextField()


class Chunk(InsertOnlyModel):
    """Some whole customers of a run, with their frozen inputs. One task settles it."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="chunks")
    number = models.PositiveIntegerField()
    text = models.TextField()

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["run", "number"], name="chunk_number")]

    @cached_property
    def manifest(self) -> ChunkManifest:
        return ChunkManifest.model_validate_json(self.text)

    @property
    def customers(self) -> list[NamedCustomer]:
        return ChunkRoll.model_validate_json(self.text).customers


class IssuedRun(InsertOnlyModel):
    """Makes a run the month's billed one. The constraints keep each month's issues a single chain."""

    run = models.OneToOneField(Run, models.PROTECT, related_name="issue")
    month = MonthField()
    supersedes = models.OneToOneField("self", models.PROTECT, null=True, related_name="superseded_by")
    billed_elsewhere = models.BooleanField(default=False)
    issued_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    issued_at = models.DateTimeField()

    class Meta:
        ordering = ["month", "pk"]
        constraints = [
            models.UniqueConstraint(fields=["provider", "month"], condition=Q(supersedes=None), name="one_first_issue")
        ]

    @classmethod
    def latest_of(cls, month: str) -> "IssuedRun | None":
        return cls.objects.filter(month=month).select_related("run").last()
