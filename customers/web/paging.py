"""Which part of a list the address asks for: the one pager, a search and a tab."""

from collections.abc import Collection
from typing import Any

from django.core.paginator import Page, Paginator
from django.http import QueryDict

PAGE_SIZE = 50
PORTAL_PAGE_SIZE = 25


class LinkedPage(Page[Any]):
    previous_url = next_url = ""


def page_of(query: QueryDict, rows: Any, size: int = PAGE_SIZE, *, name: str = "page") -> LinkedPage:
    """The page that the address asks for. A second list on one screen gives its parameter another `name`."""

    def link(number: int) -> str:
        changed = query.copy()
        changed[name] = str(number)
        return f"?{changed.urlencode()}"

    found = Paginator(rows, size).get_page(query.get(name))
    page = LinkedPage(found.object_list, found.number, found.paginator)
    if page.has_previous():
        page.previous_url = link(page.number - 1)
    if page.has_next():
        page.next_url = link(page.number + 1)
    return page


def read_text(query: QueryDict, name: str = "q") -> str:
    return query.get(name, "").strip()[:200]


def read_choice(query: QueryDict, name: str, choices: Collection[str]) -> str:
    """The first of the choices, unless the address names another."""
    return next((choice for choice in choices if choice == query.get(name)), next(iter(choices)))
