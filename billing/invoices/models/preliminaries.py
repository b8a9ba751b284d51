from django.db import models

from billing.settlement.models import Run
from customers.fields import MonthField
from customers.models import InsertOnlyModel, User


class Preliminary(InsertOnlyModel):
    """Shows a run's drafts to their customers before the month is issued. It has no number, and bills nothing.

    A month's newest stands. Publishing the same run again only moves the last day for queries.
    """

    run = models.ForeignKey(Run, models.PROTECT, related_name="preliminaries")
    month = MonthField()
    last_query_date = models.DateField("last day for queries")
    message = models.TextField(blank=True, help_text="Every customer reads it.")
    published_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    published_at = models.DateTimeField()

    class Meta:
        ordering = ["pk"]
        verbose_name_plural = "preliminaries"
        indexes = [models.Index(fields=["provider", "month"], name="preliminary_month")]

    def __str__(self) -> str:
        return f"the preliminary statements of {self.month.label}"

    @classmethod
    def standing(cls, month: str) -> "Preliminary | None":
        return cls.objects.filter(month=month).select_related("run", "published_by").last()

    @classmethod
    def all_standing(cls) -> models.QuerySet["Preliminary"]:
        """Each month's."""
        return cls.objects.filter(
            pk__in=cls.objects.order_by().values("month").annotate(last=models.Max("pk")).values("last")
        )
