"""A customer's query of a preliminary statement. It has a thread, as a dispute has, but is about no money owed."""

from django.db import models
from django.db.models import Q

from billing.disputes.models.thread import AnyAttachment, AnyMessage, AnyNotice
from billing.invoices.models import Preliminary
from billing.settlement.models import Run
from customers.fields import MonthField
from customers.models import Customer, InsertOnlyModel, ProviderModel, Resource, User


class Query(ProviderModel):
    class Status(models.TextChoices):
        OPEN = "open"
        ACCEPTED = "accepted"
        DECLINED = "declined"
        WITHDRAWN = "withdrawn"

    number = models.PositiveIntegerField()
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="queries")
    run = models.ForeignKey(Run, models.PROTECT, related_name="+", help_text="The published one.")
    month = MonthField("service month")
    reason = models.TextField()
    opened_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    opened_at = models.DateTimeField()
    once_key = models.CharField(max_length=100, blank=True)
    awaits_staff = models.BooleanField(default=True, help_text="The customer has had no answer to its last word.")
    status = models.CharField(max_length=20, choices=Status, default=Status.OPEN)
    outcome_reason = models.TextField(blank=True)
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    decided_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-number"]
        verbose_name_plural = "queries"
        constraints = [
            models.UniqueConstraint(fields=["provider", "number"], name="query_number"),
            models.UniqueConstraint(fields=["customer", "once_key"], condition=~Q(once_key=""), name="query_once"),
        ]
        indexes = [models.Index(fields=["provider", "month", "status"], name="query_month")]

    def __str__(self) -> str:
        return f"Query {self.number}"

    @property
    def is_open(self) -> bool:
        return self.status == self.Status.OPEN

    @classmethod
    def undecided(cls) -> models.QuerySet["Query"]:
        return cls.objects.filter(status=cls.Status.OPEN)


class QueriedHour(InsertOnlyModel):
    query = models.ForeignKey(Query, models.PROTECT, related_name="hours")
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    position = models.PositiveSmallIntegerField(help_text="In the query's month.")

    class Meta:
        ordering = ["resource_id", "position"]
        constraints = [models.UniqueConstraint(fields=["query", "resource", "position"], name="hour_queried_once")]


class QueryMessage(AnyMessage):
    query = models.ForeignKey(Query, models.PROTECT, related_name="messages")


class QueryAttachment(AnyAttachment):
    message = models.ForeignKey(QueryMessage, models.PROTECT, related_name="attachments")


class PreliminaryNotice(AnyNotice):
    """It tells of a publication, or of something in a query."""

    preliminary = models.ForeignKey(Preliminary, models.PROTECT, null=True, related_name="notices")
    query = models.ForeignKey(Query, models.PROTECT, null=True, related_name="notices")

    class Meta(AnyNotice.Meta):
        indexes = [models.Index(fields=["provider", "state", "next_try_at"], name="preliminary_notice_due")]
