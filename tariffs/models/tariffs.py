from collections.abc import Iterable
from functools import cached_property
from itertools import groupby
from operator import attrgetter

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q
from django.utils import timezone

from customers.fields import MonthField
from customers.models import InsertOnlyModel, ProviderModel
from customers.models.base import MonthSpan, unique_within_provider
from tariffs.definitions import InvalidDefinition, check_definition
from tariffs.engine.definition import Definition
from tariffs.models.indexes import PriceIndex

# What a run reads from a version, and so what cannot change once one has.
FROZEN_FIELDS = (
    "tariff_id",
    "start_month",
    "end_month",
    "keeps_later",
    "content",
    "price_index_id",
    "cost_index_id",
    "disposal_index_id",
    "long_price_index_id",
    "instructed_price_index_id",
)
INDEXES = ("price_index", "cost_index", "disposal_index", "long_price_index", "instructed_price_index")


class Tariff(ProviderModel):
    """What agreements name. Its rates are in its versions."""

    code = models.CharField(max_length=40)
    name = models.CharField(max_length=200)
    applies_to = models.CharField(max_length=10, choices=[("load", "Loads"), ("generator", "Generators")])

    class Meta:
        ordering = ["code"]
        constraints = [unique_within_provider("code", name="tariff_code", message="This code is already in use.")]

    def __str__(self) -> str:
        return self.code

    def version_for(self, month: str) -> "TariffVersion":
        return choose_version(list(self.versions.all()), month)


class TariffVersion(ProviderModel):
    """A definition and its indexes, from the first of a month. `applicable` chooses among those of a month."""

    tariff = models.ForeignKey(Tariff, models.PROTECT, related_name="versions")
    number = models.PositiveIntegerField()
    start_month = MonthField("first month")
    end_month = MonthField("last month", null=True, blank=True)
    keeps_later = models.BooleanField(
        "keeps later versions", default=False, help_text="Older versions that start in a later month keep their months."
    )
    content = models.JSONField("definition")
    price_index = models.ForeignKey(PriceIndex, models.PROTECT, related_name="+")
    cost_index = models.ForeignKey(
        PriceIndex, models.PROTECT, null=True, blank=True, related_name="+", verbose_name="actual cost index"
    )
    disposal_index = models.ForeignKey(
        PriceIndex,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name="disposal cost index",
    )
    long_price_index = models.ForeignKey(
        PriceIndex, models.PROTECT, null=True, blank=True, related_name="+", verbose_name="index for long energy"
    )
    instructed_price_index = models.ForeignKey(
        PriceIndex, models.PROTECT, null=True, blank=True, related_name="+", verbose_name="index for instructed energy"
    )
    index_posted_date = models.DateField("index posted on", null=True, blank=True)
    order_reference = models.CharField(
        "order", max_length=200, blank=True, help_text="The order that supersedes months already settled."
    )
    confirmed = models.BooleanField(default=False, help_text="A template has been checked against the filed tariff.")
    created_at = models.DateTimeField(default=timezone.now, editable=False)
    frozen_at = models.DateTimeField(null=True, blank=True, editable=False)

    class Meta:
        ordering = ["tariff_id", "number"]
        constraints = [models.UniqueConstraint(fields=["tariff", "number"], name="tariff_version_number")]

    def __str__(self) -> str:
        return f"{self.tariff} version {self.number}"

    @cached_property
    def definition(self) -> Definition:
        return check_definition(self.content)

    @property
    def mark(self) -> str:
        """`Template` until it is confirmed, `Draft`, or nothing."""
        status = self.definition.status
        return "" if status == "filed" or (status == "template" and self.confirmed) else status.capitalize()

    @property
    def months_label(self) -> str:
        if self.end_month is None:
            return f"From {self.start_month.label}"
        return " to ".join(dict.fromkeys([self.start_month.label, self.end_month.label]))

    @property
    def indexes(self) -> dict[str, PriceIndex]:
        """Those that it has, by field."""
        return {name: index for name in INDEXES if (index := getattr(self, name))}

    def covers(self, month: str) -> bool:
        return self.start_month <= month <= (self.end_month or month)

    @classmethod
    def in_force(cls, month: str) -> dict[int, "TariffVersion"]:
        """By tariff id."""
        covering = cls.objects.filter(Q(end_month=None) | Q(end_month__gte=month), start_month__lte=month)
        related = covering.select_related("tariff", *INDEXES)
        by_tariff = groupby(related, attrgetter("tariff_id"))
        return {tariff_id: choose_version(list(versions), month) for tariff_id, versions in by_tariff}

    def clean(self) -> None:
        try:
            definition = check_definition(self.content)
        except InvalidDefinition as error:
            raise ValidationError({"content": str(error)}) from error
        if self.start_month and self.end_month and self.end_month < self.start_month:
            raise ValidationError({"end_month": "The last month is before the first."})
        if self.tariff_id and (definition.code, definition.applies_to) != (
            self.tariff.code,
            self.tariff.applies_to,
        ):
            raise ValidationError({"content": "A version keeps its tariff's code and kind of resource."})
        if definition.pricing.greater_of_cost and self.cost_index_id is None:
            raise ValidationError({"cost_index": "This tariff compares the market price with your actual cost."})
        if definition.by_interval and self.instructed_price_index_id is None:
            raise ValidationError({"instructed_price_index": "This tariff prices instructed energy at its own index."})
        if definition.by_interval and self.long_price_index_id:
            raise ValidationError({"long_price_index": "Settling by interval has no second index for long energy."})
        stored = TariffVersion.objects.filter(pk=self.pk, frozen_at__isnull=False).first()
        if stored and any(getattr(stored, name) != getattr(self, name) for name in (*FROZEN_FIELDS, "frozen_at")):
            raise ValidationError("A run has used this version, so it is frozen. Make a new version instead.")

    def months_affected(self) -> MonthSpan:
        return self.start_month, self.end_month


def applicable(versions: Iterable[TariffVersion], month: str) -> TariffVersion | None:
    """Of one tariff's, oldest first: the newest that covers a month, unless it keeps one that starts later."""
    chosen = None
    for version in versions:
        if version.covers(month) and not (chosen and version.keeps_later and chosen.start_month > version.start_month):
            chosen = version
    return chosen


def choose_version(versions: list[TariffVersion], month: str) -> TariffVersion:
    """Of one tariff's, the version in force in a month, or failing that the newest."""
    return applicable(versions, month) or versions[-1]


class BilledMonth(InsertOnlyModel):
    """A month that has been issued under a tariff. A new version that reaches into one must cite an order."""

    tariff = models.ForeignKey(Tariff, models.PROTECT, related_name="billed_months")
    month = MonthField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["tariff", "month"], name="tariff_billed_month")]
