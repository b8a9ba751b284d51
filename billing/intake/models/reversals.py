from django.db import models

from customers.models import InsertOnlyModel, Source


class Reversal(InsertOnlyModel):
    """Says that a source's values were taken back, so that no later revert brings them in again."""

    source = models.OneToOneField(Source, models.PROTECT, related_name="reversal")
    reverted_by = models.OneToOneField(Source, models.PROTECT, related_name="reverts")
