"""Looks for others' changes to a record and the rows on its admin page."""

import re
from typing import Any

from django.contrib.admin.utils import flatten_fieldsets
from django.db.models import Model
from django.http import HttpRequest, QueryDict
from django.utils.text import capfirst

from customers.web.forms.conflicts import Stored


class StoredWithRows(Stored):
    """A page numbers its rows by position. Here a stored row goes by its id, as `feeds-#12`."""

    def __init__(self, model_admin: Any, request: HttpRequest, record: Model) -> None:
        super().__init__(record)
        names = flatten_fieldsets(model_admin.get_fieldsets(request, record))
        for field in model_admin.get_form(request, record, change=True, fields=names)(instance=record):
            self.add_field(field.name, field.field, field.initial, field.label)
        self.prefixes = []
        for formset_class, inline in model_admin.get_formsets_with_inlines(request, record):
            formset = formset_class(instance=record, queryset=inline.get_queryset(request))
            self.prefixes.append(formset.prefix)
            for form in formset.initial_forms:
                row, key = form.instance, f"{formset.prefix}-#{form.instance.pk}"
                self.add_row(key, row)
                for field in form.visible_fields():
                    label = f"{capfirst(row._meta.verbose_name)} {row}: {field.label}"
                    self.add_field(f"{key}-{field.name}", field.field, field.initial, label)

    def reconcile(self, data: QueryDict, *, has_fields: bool = True) -> str | None:
        """On a conflict, `data` is given today's rows, followed by those that this person added."""
        by_id = data.copy()
        for name in data:
            if (row := re.fullmatch(r"((\w+)-\d+)-(\w+)", name)) and (pk := data.get(f"{row[1]}-id")):
                by_id.setlist(f"{row[2]}-#{pk}-{row[3]}", by_id.pop(name))
        if (conflict := super().reconcile(by_id, has_fields=has_fields)) is None:
            return None
        positions: dict[str, str] = {}
        for prefix in self.prefixes:
            rows = [key for key in self.rows if key.startswith(f"{prefix}-")]
            added = dict.fromkeys(row[1] for name in by_id if (row := re.match(rf"({prefix}-\d+)-", name)))
            positions |= {key: f"{prefix}-{index}" for index, key in enumerate([*rows, *added])}
            by_id.update({f"{key}-id": self.rows[key][1] for key in rows})
            by_id[f"{prefix}-INITIAL_FORMS"] = str(len(rows))
            by_id[f"{prefix}-TOTAL_FORMS"] = str(len(rows) + len(added))
        data.clear()
        for name, values in by_id.lists():
            key, _, field = name.rpartition("-")
            data.setlist(f"{positions[key]}-{field}" if key in positions else name, values)
        return conflict
