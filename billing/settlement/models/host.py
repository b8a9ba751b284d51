"""The rules by which a host's charge codes are passed on, and what a run made of them."""

import numpy as np
from django.db import models

from billing.intake.reading.host import MAX_CODE_LENGTH
from billing.settlement.models.runs import Run
from customers.fields import CentsField, MonthField, PackedField
from customers.models import Customer, InsertOnlyModel, ProviderModel
from customers.models.base import MonthSpan, unique_within_provider, validate_code
from customers.values.units import Ints


class HostRule(ProviderModel):
    """A charge code's name and rule, from a month until its next."""

    class Rule(models.TextChoices):
        DIRECT = "direct", "To the resource's customer"
        LOAD = "load", "Shared by metered load"
        IMBALANCE = "imbalance", "Shared by imbalance"
        RETAIN = "retain", "Retained by the provider"

    WEIGHED = (Rule.LOAD.value, Rule.IMBALANCE.value)

    code = models.CharField(
        "charge code", max_length=MAX_CODE_LENGTH, validators=[validate_code], help_text="As on the host's statement."
    )
    name = models.CharField(max_length=120, validators=[validate_code], help_text="Printed on invoices.")
    rule = models.CharField(max_length=10, choices=Rule)
    start_month = MonthField("first month", help_text="It holds until the code's next rule.")
    clause = models.CharField(
        max_length=200, blank=True, help_text="Blank: the pass-through clause of each customer's tariff."
    )

    class Meta:
        ordering = ["code", "start_month"]
        verbose_name = "charge code rule"
        constraints = [
            unique_within_provider(
                "code", "start_month", name="one_host_rule", message="This code already has a rule from that month."
            )
        ]

    def __str__(self) -> str:
        return f"{self.code} from {self.start_month.label}"

    @classmethod
    def in_force(cls, month: str) -> dict[str, "HostRule"]:
        """By code, in folded case."""
        return {
            rule.code.casefold(): rule for rule in cls.objects.filter(start_month__lte=month).order_by("start_month")
        }

    def months_affected(self) -> MonthSpan:
        return self.start_month, None


class HostResult(InsertOnlyModel):
    """Records that a code is passed on. `sums` has those of tariffs.engine.host, `total_weight_kwh` and `retained`."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="host_results", db_index=False)
    code = models.CharField(max_length=MAX_CODE_LENGTH)
    sums = PackedField()
    digest = models.CharField(max_length=64)
    amount_cents = CentsField()
    retained_cents = CentsField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["run", "code"], name="one_host_result")]


class HostShare(InsertOnlyModel):
    """`sums` has the customer's `cents` of each of the code's sums or, with `number`, of just those."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="host_shares", db_index=False)
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="+", db_index=False)
    code = models.CharField(max_length=MAX_CODE_LENGTH)
    sums = PackedField()
    digest = models.CharField(max_length=64)
    amount_cents = CentsField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["run", "customer", "code"], name="one_host_share")]

    def unpack(self) -> tuple[Ints, Ints]:
        """The numbers of the sums in which it has a share, and its cents of each."""
        cents = self.sums["cents"]
        return (self.sums["number"], cents) if "number" in self.sums else (np.flatnonzero(cents), cents[cents != 0])
