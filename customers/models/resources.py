from django.core.validators import MinValueValidator
from django.db import models

from customers.fields import KwhField, MultiplierField
from customers.models.base import MonthSpan, ProviderModel, unique_within_provider, validate_code
from customers.models.dates import months_between, validate_year
from customers.models.series import Series
from customers.values.dates import show_day
from customers.values.units import MULTIPLIER_PLACES

UNIT_MULTIPLIER = 10**MULTIPLIER_PLACES
FLAGS = ["intermittent", "serves_load_outside", "dynamically_scheduled", "third_party_service"]


class Technology(models.TextChoices):
    WIND = "wind"
    SOLAR = "solar"
    HYDRO = "hydro"
    THERMAL = "thermal"
    STORAGE = "storage"
    OTHER = "other"


class Traits(ProviderModel):
    """What a tariff asks about a resource."""

    technology = models.CharField(max_length=20, choices=Technology, blank=True)
    capacity_kw = KwhField("capacity (MW)", null=True, blank=True, validators=[MinValueValidator(0)])
    intermittent = models.BooleanField(default=False, help_text="Not dispatchable, and cannot store its fuel.")
    serves_load_outside = models.BooleanField("serves load outside the area", default=False)
    dynamically_scheduled = models.BooleanField("dynamically scheduled or metered", default=False)
    third_party_service = models.BooleanField("takes this service from a third party", default=False)

    class Meta:
        abstract = True


class Resource(Traits):
    """A load or generator. Its own traits hold until its first ResourceChange."""

    class Kind(models.TextChoices):
        LOAD = "load"
        GENERATOR = "generator"

    code = models.CharField(max_length=64, validators=[validate_code], help_text="Names the resource in files.")
    name = models.CharField(max_length=200, blank=True)
    kind = models.CharField(max_length=10, choices=Kind)
    testing_start_date = models.DateField("testing starts", null=True, blank=True, validators=[validate_year])
    commercial_operation_date = models.DateField(
        "commercial operation starts", null=True, blank=True, validators=[validate_year]
    )

    class Meta:
        ordering = ["code"]
        constraints = [unique_within_provider("code", name="resource_code", message="This code is already in use.")]

    def __str__(self) -> str:
        return self.code

    @property
    def label(self) -> str:
        """Its name and code, where there is room for both."""
        return f"{self.name} ({self.code})" if self.name not in ("", self.code) else self.code

    def months_affected(self) -> MonthSpan:
        return None, None


class ResourceChange(Traits):
    """A resource's traits from a date on, so that resettling an earlier month uses the earlier ones."""

    resource = models.ForeignKey(Resource, models.CASCADE, related_name="changes")
    start_date = models.DateField("from", validators=[validate_year])

    class Meta:
        ordering = ["start_date"]
        verbose_name = "dated change"
        constraints = [
            unique_within_provider(
                "resource",
                "start_date",
                name="resource_change_date",
                message="That date already has a change.",
            )
        ]

    def __str__(self) -> str:
        return f"{self.resource} from {show_day(self.start_date)}"

    def months_affected(self) -> MonthSpan:
        return months_between(self.start_date, None)


class Feed(ProviderModel):
    """A tag in a resource's schedule, or a meter in its metered value, with a dated multiplier.

    Within its dates a feed needs a value in every hour. Outside them a tag is zero, but an hour with
    no meter at all is missing.
    """

    resource = models.ForeignKey(Resource, models.CASCADE, related_name="feeds")
    series = models.ForeignKey(Series, models.PROTECT, related_name="feeds", verbose_name="meter or tag")
    multiplier_ppm = MultiplierField("multiplier", default=UNIT_MULTIPLIER, help_text="Negative subtracts it.")
    start_date = models.DateField("first day", null=True, blank=True, validators=[validate_year])
    end_date = models.DateField("last day", null=True, blank=True, validators=[validate_year])

    class Meta:
        ordering = ["pk"]
        verbose_name = "meter or tag"
        verbose_name_plural = "meters and tags"

    def __str__(self) -> str:
        return f"{self.series} of {self.resource}"

    def months_affected(self) -> MonthSpan:
        # A resource's first tag also turns the missing hours outside its dates into zeros.
        return None, None
