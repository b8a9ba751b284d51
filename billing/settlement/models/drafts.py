"""A draft is a run's lines and totals. An invoice exists only from issue."""

from django.db import models

from billing.settlement.models.line_kinds import TREATMENTS, RunLineKind
from billing.settlement.models.runs import Chunk, Run
from customers.fields import CentsField, KwhField
from customers.models import Customer, InsertOnlyModel, Resource
from tariffs.models import Tariff


class Line(InsertOnlyModel):
    Kind = RunLineKind

    # The run's insert-only results and drafts already pin these four, and checking them again slows month-end.
    run = models.ForeignKey(Run, models.PROTECT, related_name="lines", db_index=False, db_constraint=False)
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="+", db_index=False, db_constraint=False)
    resource = models.ForeignKey(
        Resource, models.PROTECT, null=True, related_name="+", db_index=False, db_constraint=False
    )
    tariff = models.ForeignKey(Tariff, models.PROTECT, null=True, related_name="+", db_index=False, db_constraint=False)
    kind = models.CharField(max_length=10, choices=Kind)
    # Which of its kind: `band2`, `band2_percent`, `return`, an account's class, or `KIND:ID` of an adjustment.
    item = models.CharField(max_length=40, blank=True)
    direction = models.CharField(max_length=5, blank=True)
    settle = models.CharField(max_length=10, blank=True, help_text="cash, account, energy, lost or no_credit.")
    description = models.TextField()
    clause = models.TextField(blank=True)
    hour_count = models.PositiveSmallIntegerField(null=True)
    kwh = KwhField(null=True, help_text="With the deviation's sign.")
    amount_cents = CentsField()
    penalty_cents = CentsField(default=0, help_text="Part of the amount, not an addition to it.")

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["run", "customer"], name="line_customer")]

    @property
    def title(self) -> str:
        return self.description if TREATMENTS[self.kind].subtotal == "hourly" else self.get_kind_display()

    @property
    def key(self) -> tuple[object, ...]:
        """The same for the matching line of any other run of the month."""
        return self.resource_id, self.tariff_id, self.kind, self.item, self.direction, self.settle


class Draft(InsertOnlyModel):
    """One customer's totals in a run."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="drafts", db_index=False)
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="drafts")
    chunk = models.ForeignKey(Chunk, models.PROTECT, related_name="+", db_index=False)
    hourly_cents = CentsField()
    accounts_cents = CentsField()
    credits_cents = CentsField()
    adjustments_cents = CentsField()
    total_cents = CentsField()
    penalty_cents = CentsField()
    estimated_hours = models.PositiveIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["run", "customer"], name="one_draft")]
