"""What the model admins' pages take from Django's own, so that they look like every other page."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from django import template
from django.contrib.admin.helpers import AdminReadonlyField
from django.contrib.admin.templatetags.admin_list import result_headers, results
from django.contrib.admin.views.main import PAGE_VAR, SEARCH_VAR, ChangeList
from django.http import QueryDict

from customers.fields import ScaledField
from customers.values.months import Month
from customers.web.admin.quantities import show_scaled
from customers.web.paging import page_of

register = template.Library()


class Filter(NamedTuple):
    title: str
    name: str
    choices: list[tuple[str, str, bool]]


@register.simple_tag(takes_context=True)
def read_list(context: template.Context, changes: ChangeList) -> dict[str, Any]:
    query, filters = context["request"].GET, list(_read_filters(changes))
    asked = {SEARCH_VAR, PAGE_VAR, *(each.name for each in filters)}
    return {
        "heads": list(result_headers(changes)),
        "rows": list(results(changes)),
        "filters": filters,
        "kept": [(name, value) for name, value in query.items() if name not in asked],
        "page": page_of(query, range(changes.result_count), changes.list_per_page, name=PAGE_VAR),
    }


def _read_filters(changes: ChangeList) -> Iterator[Filter]:
    for spec in changes.filter_specs:
        name = str(spec.expected_parameters()[0])
        choices = [
            (QueryDict(choice["query_string"][1:]).get(name, ""), str(choice["display"]), choice["selected"])
            for choice in spec.choices(changes)
        ]
        yield Filter(str(spec.title), name, choices)


@register.filter
def stored_value(part: AdminReadonlyField) -> str:
    record, name = part.form.instance, part.field["name"]
    field = next((field for field in record._meta.fields if field.name == name), None)
    if field is None:
        return part.contents()
    match value := getattr(record, name):
        case None | "":
            return "–"
        case bool():
            return "Yes" if value else "No"
        case Month():
            return value.label
    return show_scaled(field, value) if isinstance(field, ScaledField) else part.contents()


@register.filter
def with_article(noun: str) -> str:
    return f"{'an' if str(noun)[0] in 'aeiou' else 'a'} {noun}"
