from django.db import models

from customers.models import ProviderModel
from customers.models.base import validate_code
from tariffs.models import Tariff


class AccountCode(ProviderModel):
    """The provider's own general-ledger account for one purpose. billing.audit.queries.accounts has the defaults."""

    purpose = models.CharField(max_length=20)
    code = models.CharField(max_length=60, validators=[validate_code])
    name = models.CharField(max_length=100, validators=[validate_code])

    class Meta:
        constraints = [models.UniqueConstraint(fields=["provider", "purpose"], name="one_account_code")]


class TariffAccountCode(ProviderModel):
    """One tariff's account for a purpose. A blank code or name follows the purpose's own account."""

    tariff = models.ForeignKey(Tariff, models.CASCADE, related_name="+")
    purpose = models.CharField(max_length=20)
    code = models.CharField(max_length=60, blank=True, validators=[validate_code])
    name = models.CharField(max_length=100, blank=True, validators=[validate_code])

    class Meta:
        constraints = [models.UniqueConstraint(fields=["tariff", "purpose"], name="one_tariff_account_code")]


class JournalSettings(ProviderModel):
    """How the journal posts. A provider with no row has these defaults."""

    class Split(models.TextChoices):
        NONE = "none", "Together: energy sold and energy bought share one account"
        DIRECTION = "direction", "By direction: energy sold and energy bought are apart"
        TARIFF = "tariff", "By tariff and direction: each tariff also has its own accounts"

    split = models.CharField(max_length=10, choices=Split, default=Split.NONE)
    posts_fed = models.BooleanField(
        default=False, help_text="Fed customers' revenue posts, against a clearing account."
    )

    class Meta:
        verbose_name_plural = "journal settings"
        constraints = [models.UniqueConstraint(fields=["provider"], name="one_journal_settings")]
