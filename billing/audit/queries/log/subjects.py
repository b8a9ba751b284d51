"""The records that log entries are about."""

import re
from typing import Any

from django.apps import apps
from django.contrib import admin
from django.db.models import Model, Q
from django.http import HttpRequest
from django.urls import NoReverseMatch, reverse

from customers.models import ProviderModel, User

# The pages of records that have no model admin.
ROUTES = {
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
    """Entries about a record, and about the rows that are edited on its page."""
    chosen = Q(subject_type=subject_type, subject_id=subject_id)
    subject = find_subject(subject_type, subject_id)
    if subject and admin.site.is_registered(type(subject)):
        for inline in admin.site.get_model_admin(type(subject)).get_inlines(HttpRequest(), subject):
            part: Any = inline.model
            link = next(field.name for field in part._meta.fields if field.related_model is type(subject))
            pks = part.objects.filter(**{link: subject}).values_list("pk", flat=True)
            chosen |= Q(subject_type=part._meta.label_lower, subject_id__in=[str(pk) for pk in pks])
    return chosen


def name_related(subject_type: str, key: str, value: Any) -> str | None:
    """What a column such as `customer_id` points to, under today's name."""
    model = find_model(subject_type)
    if model is None or not key.endswith("_id") or not isinstance(value, int):
        return None
    target = next((field.related_model for field in model._meta.fields if field.attname == key), None)
    if not isinstance(target, type):
        return None
    record = User.objects.filter(pk=value).first() if target is User else find_subject(target._meta.label, str(value))
    return str(record) if record else None
