"""The frame of every table, available in every template."""

from typing import Any

from django import template
from django.template.loader import render_to_string

register = template.Library()


@register.simple_block_tag
def table(content: str, label: str = "", **options: Any) -> str:
    """A table that scrolls sideways. With `empty`, that sentence stands in for it when there are no `rows`.

    A `label` lets the keyboard scroll it, `tall` bounds its height, and a `page` adds the pager.
    """
    return render_to_string("deadband/table.html", {"content": content, "label": label, **options})
