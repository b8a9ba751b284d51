"""A record's entries in the activity log."""

from django.apps import apps
from django.db.models import CharField, Model, Q
from django.db.models.functions import Cast

# The records whose entries belong to a customer's or a resource's history too. They are named, since they stand above.
PARTS = {
    "customers.customer": (
        *("tariffs.agreement", "settlement.adjustment", "invoices.invoice", "invoices.hold"),
        *("receivables.payment", "receivables.writeoffrequest", "receivables.writeoff"),
        *("disputes.dispute", "disputes.query"),
    ),
    "customers.resource": ("customers.feed", "customers.resourcechange", "tariffs.agreement", "settlement.event"),
}


def history_of(record: Model) -> Q:
    meta = record._meta
    chosen = Q(subject_type=meta.label_lower, subject_id=str(record.pk))
    for label in PARTS.get(meta.label_lower, ()):
        parts = apps.get_model(label).objects.filter(**{str(meta.model_name): record}).order_by()
        chosen |= Q(subject_type=label, subject_id__in=parts.values(text=Cast("pk", CharField())))
    return chosen
