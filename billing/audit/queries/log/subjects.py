"""The records that log entries are about."""

import re

from django.apps import apps
from django.db.models import Model, Q
from django.urls import NoReverseMatch, reverse

from customers.models import ProviderModel
from customers.queries.history import history_of

# The pages of records that have one besides a model admin's.
ROUTES = {
    "customers.customer": "console:customer",
    "customers.resource": "console:resource",
    "settlement.run": "console:run",
    "invoices.invoice": "invoices:invoice",
    "invoices.billingbatch": "invoices:batch",
    "tariffs.tariff": "tariffs:tariff",
    "customers.source": "intake:source",
    "intake.hoststatement": "intake:host_statement",
    "disputes.dispute": "disputes:dispute",
    "disputes.query": "disputes:query",
    "folders.statementcheck": "folders:check",
    "audit.verification": "audit:verification",
}


def find_model(subject_type: str) -> type[Model] | None:
    try:
        return apps.get_model(subject_type)
    except (LookupError, ValueError):
        return None


def find_subject(subject_type: str, subject_id: str) -> ProviderModel | None:
    """None if it is deleted, or not this provider's."""
    model = find_model(subject_type)
    if model and issubclass(model, ProviderModel) and re.fullmatch(r"[0-9]{1,18}", subject_id):
        return model.objects.filter(pk=subject_id).first()
    return None


def subject_url(subject: Model) -> str | None:
    meta = subject._meta
    try:
        route = ROUTES.get(meta.label_lower, f"admin:{meta.app_label}_{meta.model_name}_change")
        return reverse(route, args=[subject.pk])
    except NoReverseMatch:
        return None


def about(subject_type: str, subject_id: str) -> Q:
    """Entries about a record, and about those that belong to it."""
    subject = find_subject(subject_type, subject_id)
    return history_of(subject) if subject else Q(subject_type=subject_type, subject_id=subject_id)
