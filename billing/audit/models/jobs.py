"""Background work that staff ask for. Workers keep their state here."""

import re

from django.db import models

from customers.fields import MonthField
from customers.models import Customer, RequestedJob


class Verification(RequestedJob):
    known_head = models.CharField(max_length=100, blank=True, help_text="Given by whoever asked for it.")
    head = models.CharField(max_length=100, blank=True, help_text="The log's newest entry when it began.")
    findings = models.JSONField(default=list, help_text="The CheckProgress of each check that has begun.")
    faults = models.JSONField(default=list, help_text="The first of them, in words.")
    fault_count = models.PositiveIntegerField(default=0)

    def __str__(self) -> str:
        return "the verification of the records"


class Export(RequestedJob):
    """Its file is a temporary copy, so it is kept apart from the stored files and deleted in time."""

    kind = models.CharField(max_length=30)
    first_month = MonthField()
    last_month = MonthField()
    by_issue_date = models.BooleanField(default=False, help_text="Documents are chosen by it, not by service month.")
    customer = models.ForeignKey(Customer, models.CASCADE, null=True, related_name="+")
    search = models.JSONField(default=dict, help_text="Of the activity log: only the entries that match this.")
    extension = models.CharField(max_length=4)
    row_count = models.PositiveBigIntegerField(default=0)
    path = models.CharField(max_length=200, blank=True, help_text="In the file storage. Blank once it is deleted.")
    size_bytes = models.PositiveBigIntegerField(null=True)
    sha256 = models.CharField(max_length=64, blank=True)

    def __str__(self) -> str:
        whose = f" of {self.customer}" if self.customer else " of a search" if self.search else ""
        return f"the {self.kind.replace('-', ' ')} export{whose} for {self.period} ({self.extension.upper()})"

    @property
    def period(self) -> str:
        return " to ".join(month.label for month in sorted({self.first_month, self.last_month}))

    @property
    def file_name(self) -> str:
        months = sorted({self.first_month, self.last_month})
        stem = "-".join([self.provider.slug, self.kind, *([self.customer.code] if self.customer else []), *months])
        return re.sub(r"[^\w-]+", "-", stem) + f".{self.extension}"
