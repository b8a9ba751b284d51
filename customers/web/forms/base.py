"""The base of every form in the admin, the staff pages and the portal."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar
from uuid import uuid4

from django import forms
from django.db.models import Model, Q
from django.utils.text import capfirst

from customers.errors import Refused
from customers.web.forms.conflicts import OPENED, Stored, describe_record, hidden_input

OUT_OF_DATE = "That page was out of date. Check this one and try again."


class PageForm(forms.Form):
    """A form only parses. The rules are its action's, whose refusals it shows.

    A page that changes something stored passes that `record`, or defines `stored`, or both. It is then refused if
    someone else has changed it since the page was opened.
    """

    # This form's names for the fields that an action's refusal may name.
    renamed: ClassVar[Mapping[str, str]] = {}
    # Finds who made a change: among the log's entries about `record` or, with none, among all.
    logged_as: Q | None = None

    def __init__(self, *args: Any, record: Model | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.record: Any = record if record and record.pk else None
        # What the page was opened with is passed on, until it has been checked.
        self.opened_token: str | None = self.data.get(OPENED)

    def stored(self) -> Mapping[str, Any]:
        """The stored values that the page edits, by field name, read afresh. They are its initial values too.

        Any other key is a label, with words for something else that the page relies on. By default that is the
        whole record, as suits a page that deletes it or decides on it.
        """
        return describe_record(self.record) if self.record else {}

    @property
    def edits_stored(self) -> bool:
        return bool(self.record or self.logged_as)

    @cached_property
    def _stored(self) -> Mapping[str, Any]:
        return self.stored() if self.edits_stored else {}

    def get_initial_for_field(self, field: forms.Field, field_name: str) -> Any:
        return self._stored.get(field_name, super().get_initial_for_field(field, field_name))

    def opened_with(self) -> str:
        """The hidden field that says what the page was drawn from; `deadband/form_top.html` holds it."""
        return hidden_input(self.opened_token or self._describe_stored().token()) if self.edits_stored else ""

    def check_unchanged(self) -> None:
        """Call it under the provider's lock, before validating."""
        if self.record:
            if not type(self.record)._default_manager.filter(pk=self.record.pk).exists():
                raise Refused(f"Nothing was saved: this {self.record._meta.verbose_name} has just been deleted.")
            self.record.refresh_from_db()
        self._stored, self.opened_token = self.stored(), None
        self.data = data = self.data.copy()  # type: ignore[attr-defined]
        conflict = self._describe_stored().reconcile(data)
        self.full_clean()
        if conflict:
            self.add_error(None, conflict)

    def _describe_stored(self) -> Stored:
        stored = Stored(self.record, self.logged_as)
        for name, value in self._stored.items():
            if name in self.fields:
                stored.add_field(self.add_prefix(name), self.fields[name], value, str(self[name].label))
            elif name not in self.base_fields:
                stored.facts[capfirst(name)] = value
        return stored

    def full_clean(self) -> None:
        # A browser sends a line break as CR LF, and drops it from a one-line field. Neither is the person's change.
        for name, field in self.fields.items() if self.is_bound else ():
            typed, initial = self.data.get(key := self.add_prefix(name)), self.get_initial_for_field(field, name)
            if isinstance(field, forms.CharField) and isinstance(typed, str):
                line_break = "\r\n" if isinstance(field.widget, forms.Textarea) else ""
                untouched = isinstance(initial, str) and typed == re.sub(r"\r\n?|\n", line_break, initial)
                if (meant := initial if untouched else typed.replace("\r\n", "\n")) != typed:
                    self.data = data = self.data.copy()  # type: ignore[attr-defined]
                    data[key] = meant
        super().full_clean()

    def add_error(self, field: str | None, error: Any) -> None:
        """A rule may name a field that this form shows read-only, or not at all. Its message then goes on top."""
        for name, errors in getattr(error, "error_dict", {field: error}).items():
            name = self.renamed.get(name, name)
            super().add_error(name if name in self.fields else None, errors)

    def lost_files(self) -> bool:
        """Whether files were sent and, for an error, not taken."""
        return bool(self.files and self.errors)

    def top_errors(self) -> list[str]:
        """Those with no visible field to stand beside. A hidden field fails to parse only if its page is old."""
        hidden = [error for field in self.hidden_fields() for error in field.errors.as_data()]
        said = [OUT_OF_DATE if error.code else error.messages[0] for error in hidden]
        return list(dict.fromkeys([*map(str, self.non_field_errors()), *said]))

    def show_refusal(self, refusal: Refused) -> None:
        for field, message in refusal.remarks:
            self.add_error(field, message)


class OnceForm(PageForm):
    """For an action that stores the key with what it records, so that a repeat is known for good, whoever sends it."""

    once_key = forms.CharField(max_length=100, required=False, initial=lambda: uuid4().hex, widget=forms.HiddenInput)


class PageModelForm(PageForm, forms.ModelForm):
    """The form of a model admin, or of one of its rows. The admin itself looks for others' changes."""

    # What an earlier try at this request met: by the prefix of the row, or None for the main form.
    refused: Mapping[str | None, Refused] = {}

    def full_clean(self) -> None:
        super().full_clean()
        if self.is_bound and self.prefix in self.refused:
            self.show_refusal(self.refused[self.prefix])
