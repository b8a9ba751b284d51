from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models

from customers.fields import PercentField
from customers.models import ProviderModel
from customers.models.base import unique_within_provider
from tariffs.interest import show_rate


class InterestRate(ProviderModel):
    """The annual rate for one calendar quarter. Documents print the rate that they used."""

    quarter = models.CharField(
        max_length=7,
        validators=[RegexValidator(r"\A(19|20)[0-9]{2}-Q[1-4]\Z", "Enter a quarter such as 2025-Q3.")],
        help_text="Such as 2025-Q3, for July to September.",
    )
    rate_ppm = PercentField(
        "annual rate (%)",
        validators=[
            MinValueValidator(0, "A rate cannot be negative."),
            MaxValueValidator(10**6, "A rate is at most 100%%."),
        ],
    )

    class Meta:
        ordering = ["-quarter"]
        constraints = [unique_within_provider("quarter", name="one_interest_rate", message="This quarter has a rate.")]

    def __str__(self) -> str:
        return f"{self.quarter}, {show_rate(self.rate_ppm)}"

    @classmethod
    def by_quarter(cls) -> dict[str, int]:
        return dict(cls.objects.values_list("quarter", "rate_ppm"))
