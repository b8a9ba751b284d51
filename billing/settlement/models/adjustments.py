from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q

from customers.fields import CentsField, MonthField
from customers.models import Customer, ProviderModel, User
from customers.models.base import MonthSpan
from customers.values.months import Month
from tariffs.models import Tariff

MAX_INSTALMENTS = 120
MAX_NOTE = 300


class Adjustment(ProviderModel):
    """A pass-through or an audit adjustment. A positive amount is a charge."""

    class Kind(models.TextChoices):
        REGULATOR = "regulator", "Regulator's pass-through"
        HOST_BA = "host_ba", "Host balancing authority's pass-through"
        CONTROL_AREA = "control_area", "Control area operator's pass-through"
        REGULATORY_PENALTY = "regulatory_penalty", "Regulatory penalty"
        AUDIT = "audit", "Audit adjustment"

    SHAREABLE = (Kind.REGULATOR, Kind.HOST_BA)

    kind = models.CharField(max_length=20, choices=Kind)
    month = MonthField(help_text="The month that bills it, or its first instalment.")
    customer = models.ForeignKey(Customer, models.PROTECT, null=True, blank=True, related_name="adjustments")
    tariff = models.ForeignKey(
        Tariff,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        help_text="With no customer, the amount is shared among this tariff's customers by their MWh beyond band 1.",
    )
    amount_cents = CentsField("amount ($)", help_text="Negative for a credit.")
    instalments = models.PositiveSmallIntegerField(
        "monthly instalments", default=1, validators=[MinValueValidator(1), MaxValueValidator(MAX_INSTALMENTS)]
    )
    note = models.CharField(max_length=MAX_NOTE, blank=True, help_text="Printed on the invoice.")
    # Everyone who entered or changed it; none of them can approve a run that holds it.
    entered_by = models.ManyToManyField(User, related_name="+", editable=False)
    # Set when this bills another's instalment, whose own month was passed over. That month then never bills it.
    stands_for = models.ForeignKey(
        "self", models.PROTECT, null=True, blank=True, editable=False, related_name="stand_ins"
    )
    stands_for_month = MonthField(null=True, blank=True, editable=False)

    class Meta:
        ordering = ["-month", "pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["stands_for", "stands_for_month"], condition=~Q(stands_for=None), name="one_stand_in"
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} for {self.customer or self.tariff}, {self.month.label}"

    def cents_in(self, month: Month) -> int | None:
        """The month's instalment, if it has one. Odd cents go to the earliest."""
        index = month.since(self.month)
        if not 0 <= index < self.instalments:
            return None
        each, odd = divmod(abs(self.amount_cents), self.instalments)
        return (each + (index < odd)) * (1 if self.amount_cents > 0 else -1)

    def months_affected(self) -> MonthSpan:
        return min(self.stands_for_month or self.month, self.month), self.month.plus(self.instalments - 1)
