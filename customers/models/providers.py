from collections import defaultdict
from datetime import date, datetime
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.utils.timezone import now as current_time
from django_scopes import scope, scopes_disabled

from customers.fields import CentsField, MonthField
from customers.values.months import Month, MonthHours, hours_in
from customers.values.zones import Clock, keep_clocks

known_timezones = cache(available_timezones)


def validate_timezone(name: str) -> None:
    if name not in known_timezones():
        raise ValidationError(f"'{name}' is not a time zone name such as America/Los_Angeles.")


@cache
def read_kept_clocks() -> dict[tuple[int, str], dict[Month, Clock]]:
    """By provider and zone, the stored clocks that today's rules would not give. Only a restart brings new rules."""
    from customers.models.series import MonthClock

    kept: dict[tuple[int, str], dict[Month, Clock]] = defaultdict(dict)
    with scopes_disabled():
        for row in MonthClock.objects.annotate(zone=models.F("provider__timezone")).order_by("month"):
            if not row.clock.counts_like(hours_in(ZoneInfo(row.zone), row.month).clock):
                kept[row.provider_id, row.zone][row.month] = row.clock
    return dict(kept)


@cache
def read_kept_zones() -> dict[tuple[int, str], ZoneInfo]:
    return {key: keep_clocks(key[1], list(clocks.values())) for key, clocks in read_kept_clocks().items()}


def forget_kept_clocks() -> None:
    """Call it after storing a clock that today's rules may not give."""
    read_kept_clocks.cache_clear()
    read_kept_zones.cache_clear()


class Billing(models.TextChoices):
    """What becomes of a customer's approved amounts."""

    INVOICED = "invoiced", "Invoiced"
    FED = "fed", "Fed"
    INTERNAL = "internal", "Internal"


class Provider(models.Model):
    """A transmission provider: the tenant."""

    slug = models.SlugField("short name", unique=True, help_text="Used in addresses and commands.")
    name = models.CharField(max_length=200)
    timezone = models.CharField(
        "time zone",
        max_length=64,
        validators=[validate_timezone],
        help_text="Months and days are counted in it. It locks when the first hourly data is stored.",
    )
    address = models.TextField(blank=True, max_length=500)
    billing_email = models.EmailField(blank=True, help_text="Mail to customers is sent from this address.")
    phone = models.CharField(max_length=40, blank=True)
    remittance = models.TextField(
        "remittance details", blank=True, max_length=1000, help_text="How to pay. Printed on each invoice."
    )
    brand_color = models.CharField(
        max_length=7,
        default="#0f766e",
        validators=[RegexValidator(r"\A#[0-9a-fA-F]{6}\Z", "Enter a color such as #0f766e.")],
        help_text="Used on invoices and in the portal.",
    )

    go_live_month = MonthField(
        "go-live month", null=True, blank=True, help_text="The first month that is invoiced from Deadband."
    )
    invoice_prefix = models.CharField(
        max_length=12,
        blank=True,
        default="INV-",
        validators=[RegexValidator(r"\A[A-Za-z0-9][A-Za-z0-9_-]*\Z", "Use letters, digits, - and _.")],
    )
    first_invoice_number = models.PositiveIntegerField(default=1, validators=[MinValueValidator(1)])
    payment_days = models.PositiveSmallIntegerField(
        default=20, validators=[MaxValueValidator(365)], help_text="Days from issue to the due date."
    )
    time_limit_months = models.PositiveSmallIntegerField(
        default=24,
        validators=[MaxValueValidator(240)],
        help_text="How long after its first invoice a month can be disputed or resettled.",
    )
    small_difference_cents = CentsField(
        "small difference ($)",
        default=0,
        validators=[MinValueValidator(0)],
        help_text="A resettlement difference under this rides on the next monthly invoice.",
    )
    interest_on_resettlements = models.BooleanField(default=False)
    second_person_approves = models.BooleanField(
        default=True, help_text="Nobody approves a run that they started or whose adjustments they entered."
    )
    publishes_month_to_date = models.BooleanField(
        "publishes month-to-date", default=False, help_text="Customers see provisional charges in the portal."
    )
    month_end_day = models.PositiveSmallIntegerField(
        "automatic month-end day",
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(28)],
        help_text="On this day, last month is settled to drafts. Leave blank to start it yourself.",
    )
    two_factor_roles = models.JSONField("roles that need two-factor sign-in", default=list, blank=True)
    default_billing = models.CharField(
        "customers are billed as",
        max_length=10,
        choices=Billing,
        default=Billing.INVOICED,
        help_text="For each customer that has no choice of its own.",
    )
    api_requests_per_minute = models.PositiveIntegerField(
        "API requests a minute",
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(100_000)],
        help_text="For each token. Past it, a program is told when to try again. Leave blank for no limit.",
    )

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def zone(self) -> ZoneInfo:
        return read_kept_zones().get((self.pk, self.timezone)) or ZoneInfo(self.timezone)

    @property
    def kept_clocks(self) -> dict[Month, Clock]:
        """Of the months whose hours were stored under other rules than its zone has today."""
        return read_kept_clocks().get((self.pk, self.timezone), {})

    def hours(self, month: str) -> MonthHours:
        return hours_in(self.zone, month)

    def local_date(self, instant: datetime | None = None) -> date:
        """The provider's date at an instant; today by default."""
        return (instant or current_time()).astimezone(self.zone).date()

    def local_month(self, instant: datetime | None = None) -> Month:
        return Month.of(self.local_date(instant))

    def clean(self) -> None:
        from customers.models.series import SeriesVersion

        if self.pk and not Provider.objects.filter(pk=self.pk, timezone=self.timezone).exists():
            with scope(provider=self):
                if SeriesVersion.objects.exists():
                    raise ValidationError({"timezone": "The time zone is locked: hourly data is stored in it."})
