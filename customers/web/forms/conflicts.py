"""Tells whether what a page edits has changed since the page was opened.

A page carries the stored values that it was drawn from, in a hidden field. On saving they are compared with those
stored now. Values are compared as a browser would send them, so one rule serves every kind of field.
"""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from typing import Any

from django import forms
from django.apps import apps
from django.core import signing
from django.db.models import Model, Q
from django.http import QueryDict
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.text import Truncator, capfirst

from customers.models import Activity
from customers.values.dates import show_day, show_moment
from customers.values.months import Month

OPENED = "opened_with"
MAX_LISTED = 12

Sent = list[str]


class Stored:
    """What is stored behind one page. `about` picks the log's entries that change it."""

    def __init__(self, record: Model | None, about: Q | None = None) -> None:
        self.record, self.about = record, about or Q()
        self.sequence = Activity.objects.values_list("sequence", flat=True).first() or 0
        self.fields: dict[str, tuple[str, forms.Field]] = {}
        self.values: dict[str, Sent] = {}
        # What the page depends on and has no field for, as words under a label.
        self.facts: dict[str, str] = {}
        # The rows that are edited with the record: their model, id and name.
        self.rows: dict[str, list[str]] = {}

    def add_field(self, name: str, field: forms.Field, value: Any, label: str) -> None:
        self.fields[name], self.values[name] = (label, field), _as_sent(field, value)

    def add_row(self, key: str, row: Model) -> None:
        self.rows[key] = _identify(row)

    def token(self) -> str:
        subject = self.record and _identify(self.record)
        opened = {"sequence": self.sequence, "subject": subject, "values": self.values, "facts": self.facts}
        return signing.dumps(opened | {"rows": self.rows}, salt=OPENED, compress=True)

    def reconcile(self, data: QueryDict, *, has_fields: bool = True) -> str | None:
        """Put today's values into the fields of `data` that this person left alone, and say what has changed.

        None if nothing has, or if the request did not come from a page. A page that deletes shows no fields.
        """
        if OPENED not in data:
            return None
        if (opened := _read_opened(data)) is None:
            return "Nothing was saved, because this page is out of date. Check it against a fresh copy."
        changes = [*self._compare_rows_and_facts(opened), *self._merge_fields(opened["values"], data, has_fields)]
        return self._explain(opened, changes, has_fields) if changes else None

    def _compare_rows_and_facts(self, opened: Mapping[str, Any]) -> Iterator[str]:
        for key, (_, _, name) in (self.rows | opened["rows"]).items():
            if (key in self.rows) != (key in opened["rows"]):
                yield f"{capfirst(name)} was {'added' if key in self.rows else 'deleted'}."
        for label in opened["facts"] | self.facts:
            old, new = opened["facts"].get(label), self.facts.get(label)
            if old is None or new is None:
                yield f"{label} was {'added' if old is None else 'deleted'}: {old or new}."
            elif old != new:
                yield tell_change(label, old, new)

    def _merge_fields(self, opened: Mapping[str, Sent], data: QueryDict, has_fields: bool) -> Iterator[str]:
        for name, (label, field) in self.fields.items():
            before, now = opened.get(name), self.values[name]
            if before is None and name not in data:
                data.setlist(name, now)
            if before is None or before == now:
                continue
            typed = _as_typed(field, data, name) if has_fields and not field.disabled else before
            if typed == before:
                data.setlist(name, now)
            if typed != now:
                yours = "" if typed == before else f" You entered {_show(field, typed) or 'nothing'}."
                yield tell_change(label, _show(field, before), _show(field, now)) + yours
        for name, before in opened.items():
            if name not in self.fields and name in data and (typed := [*filter(None, data.getlist(name))]) != before:
                yield f"A row in which you entered {', '.join(typed) or 'nothing'} is no longer on this page."

    def _explain(self, opened: Mapping[str, Any], changes: list[str], has_fields: bool) -> str:
        about = Q()
        for subject in filter(None, [opened["subject"], *(self.rows | opened["rows"]).values()]):
            about |= Q(subject_type=subject[0], subject_id=subject[1])
        if len(changes) > MAX_LISTED:
            changes[MAX_LISTED:] = [f"And {len(changes) - MAX_LISTED:,} more."]
        kept = "The form now shows these values, and keeps your own changes. " if has_fields and self.fields else ""
        return format_html(
            "<strong>Nothing was saved: this was changed{} after you opened the page.</strong><br>{}{}{}",
            by_whom(about & self.about, opened["sequence"]),
            format_html_join("", "• {}<br>", ((change,) for change in changes)),
            kept,
            "Check it, then send it again.",
        )


def hidden_input(token: str) -> str:
    return format_html('<input type="hidden" name="{}" value="{}">', OPENED, token)


def explain_deletion(data: QueryDict) -> str | None:
    """Who deleted the record that a page was opened with, and when."""
    if (opened := _read_opened(data)) is None or not opened["subject"]:
        return None
    model, key, name = opened["subject"]
    if apps.get_model(model)._default_manager.filter(pk=key).exists():
        return None
    who = by_whom(Q(subject_type=model, subject_id=key), opened["sequence"], most=1)
    return f"{capfirst(name)} was deleted{who} after you opened the page."


def describe_record(record: Model) -> dict[str, str]:
    """A record's values as people read them, by label."""
    values = forms.model_to_dict(record)
    return {
        str(field.label): _show(field, _as_sent(field, values[name]))
        for name, field in forms.fields_for_model(type(record)).items()
    }


def _read_opened(data: QueryDict) -> dict[str, Any] | None:
    try:
        return dict(signing.loads(data.get(OPENED, ""), salt=OPENED))
    except signing.BadSignature:
        return None


def _identify(record: Model) -> list[str]:
    return [record._meta.label_lower, str(record.pk), f"the {record._meta.verbose_name} {record}"]


def by_whom(about: Q, sequence: int, most: int = 3) -> str:
    latest: dict[str, datetime] = {}
    for entry in Activity.objects.filter(about, sequence__gt=sequence).select_related("user")[:50] if about else ():
        latest.setdefault(str(entry.user or entry.actor_name), entry.occurred_at)
    names = [f" by {name} on {show_moment(timezone.localtime(at))}" for name, at in list(latest.items())[:most]]
    return " and".join(reversed(names)) + "," if names else ""


def tell_change(label: str, before: str, now: str) -> str:
    return f"{label} was {before or 'blank'} and is now {now or 'blank'}."


def _as_sent(field: forms.Field, value: Any) -> Sent:
    if isinstance(field, forms.BooleanField):
        return ["on"] if value else []
    value = field.prepare_value(value)
    if isinstance(value, list | tuple | set | frozenset):
        return sorted(map(str, value))
    text = "" if value is None else str(value).strip()
    return [text.replace("\r\n", "\n")] if text else []


def _as_typed(field: forms.Field, data: QueryDict, name: str) -> Sent:
    try:
        return _as_sent(field, field.to_python(field.widget.value_from_datadict(data, {}, name)))
    except forms.ValidationError:
        return data.getlist(name)


def _show(field: forms.Field, sent: Sent) -> str:
    if isinstance(field, forms.BooleanField):
        return "ticked" if sent else "not ticked"
    if not sent:
        return ""
    try:
        value = field.to_python(sent if getattr(field.widget, "allow_multiple_selected", False) else sent[0])
    except forms.ValidationError:
        return "one that is gone" if isinstance(field, forms.ModelChoiceField) else ", ".join(sent)
    if isinstance(field, forms.ModelChoiceField):
        return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
    if isinstance(field, forms.ChoiceField):
        # A long choice is a name, a colon and an explanation.
        names = {str(key): str(label).partition(": ")[0] for key, label in field.widget.choices}
        return ", ".join(names.get(key, key) for key in sent)
    if isinstance(value, date):
        return show_moment(value) if isinstance(value, datetime) else show_day(value)
    return value.label if isinstance(value, Month) else Truncator(" ".join(sent[0].split())).chars(200)
