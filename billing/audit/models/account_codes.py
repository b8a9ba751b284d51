from django.db import models

from customers.models import ProviderModel
from customers.models.base import validate_code


class AccountCode(ProviderModel):
    """The provider's own general-ledger account for one purpose. billing.audit.queries.accounts has the defaults."""

    purpose = models.CharField(max_length=20)
    code = models.CharField(max_length=60, validators=[validate_code])
    name = models.CharField(max_length=100, validators=[validate_code])

    class Meta:
        constraints = [models.UniqueConstraint(fields=["provider", "purpose"], name="one_account_code")]
